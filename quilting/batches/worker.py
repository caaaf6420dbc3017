"""A process of the pool: calls come pickled on its input, and answers go out the same way."""

from __future__ import annotations

import os
import pickle
import sys
import threading
import time


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def main() -> None:
    """Serve until the parent goes, even if that is killed."""
    threading.Thread(target=_end_with, args=[int(sys.argv[1])], daemon=True).start()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the answers
    try:
        while True:
            function, arguments, keywords = pickle.load(sys.stdin.buffer)
            try:
                answer = True, function(*arguments, **keywords)
            except Exception as error:
                answer = False, error
            pickle.dump(answer, answers)
            answers.flush()
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
