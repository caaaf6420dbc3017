"""The family, stages, build and job that a user asks for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from quilting import InputError

from .. import families
from ..building.stage_tree import words_for
from ..family import Family, Job, Ladder, Parameter, Purpose, Request, Settings
from . import arguments


@dataclass(frozen=True)
class Choice:
    """The options that most commands share. `given` has those that describe the job."""

    family: str | None
    variants: Sequence[str]
    request: Request
    given: Settings

    @classmethod
    def of(
        cls,
        command: str,
        family: Any = None,
        variants: Any = None,
        cc: str | None = None,
        cflags: str | None = None,
        variant_file: Any = (),
        **job: Any,
    ) -> Choice:
        """Takes a command's options by name. None stands for an option that was not given."""
        known = families.options_of(command)
        if strangers := job.keys() - known.keys():
            raise InputError(
                f"{command} has no option {min(strangers)!r}; see `help(harness.{command})`"
            )
        given = {name: arguments.of_option(known[name], value) for name, value in job.items()}
        request = Request(
            arguments.text("cc", cc),
            arguments.text("cflags", cflags),
            arguments.paths("variant_file", variant_file),
        )
        return cls(
            arguments.text("family", family),
            arguments.words("variants", variants),
            request,
            {name: value for name, value in given.items() if value is not None},
        )

    def ladders(self, request: Request | None = None) -> list[Ladder]:
        """The ladder of the family named, or else of each of ours. `request` is another build."""
        found = families.ladders(self.family, request or self.request)
        own = {stage.source for ladder in found for stage in ladder.stages.values()}
        if strangers := [file for file in self.request.own_files if file.resolve() not in own]:
            raise InputError(
                f"{strangers[0]} is not of the {self.family} family; leave out --family"
            )
        return found

    def ladder(self, request: Request | None = None) -> Ladder:
        """The ladder of the family that is named, or that the chosen stages imply."""
        found = self.ladders(request)
        words = [word for word in self.variants if word not in ("all", "main")]
        words += [name for each in found for name, stage in each.stages.items() if stage.is_own]
        owners = [(word, each) for word in words for each in found if words_for(each, [word])]
        chosen = owners[0][1] if owners else found[0]
        if strangers := [word for word, owner in owners if owner is not chosen]:
            raise InputError(
                f"{strangers[0]} is not of the {chosen.family.name} family; "
                "measure one family at a time"
            )
        return chosen

    def variants_or(self, usual: Sequence[str]) -> Sequence[str]:
        """The stages named, or else the usual ones. --variant-file alone adds none to its own."""
        return self.variants or ([] if self.request.own_files else usual)

    @property
    def build_flags(self) -> list[str]:
        """The flags of a command that selects the same build again."""
        given = {"cc": self.request.cc, "cflags": self.request.cflags}
        return [f"--{name}={value}" for name, value in given.items() if value is not None]

    def job(self, family: Family, purpose: Purpose) -> Job:
        """The family's default job for a purpose, with the user's settings."""
        return family.job(family.defaults(purpose), self.given)

    def varied(
        self, family: Family, param: str, values: Any, preset: str = "default"
    ) -> tuple[Parameter, list[Any]]:
        """A parameter and its values: the user's, or else its own. Numbers are put in order."""
        if param not in (known := family.parameters(preset)):
            raise InputError(
                f"the {family.name} family has no {param}; vary one of {', '.join(known)}, "
                "or compiler"
            )
        if (parameter := known[param]).setting in self.given:
            raise InputError(
                f"--{parameter.setting} is what --param {param} varies; give it in --values"
            )
        words = arguments.words("values", values) or list(map(str, parameter.values))
        if all(word.isascii() and word.isdigit() and len(word) < 20 for word in words):
            return parameter, sorted(set(map(int, words)))
        return parameter, words

    def jobs(self, family: Family, parameter: Parameter, values: Sequence[Any]) -> dict[str, Job]:
        """A job for each value of a parameter."""
        return {
            str(value): family.job(parameter.defaults, {**self.given, parameter.setting: value})
            for value in values
        }
