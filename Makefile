# make variants  build every stage, with CC and CFLAGS, into build/<compiler>
# make setup     create .venv
# make demo      set up, build, verify, measure, and quilt a picture
# make test      set up, build, and run the tests
# make test-thorough  the slow tests: sanitizers, emulation, packaging and other builds
# make lint      check style and types
# make reference TEXTURES=DIR  record the reference run, on the photographs of Steiner et al.

ifeq ($(origin CC),default)
CC := $(if $(shell command -v gcc),gcc,cc)
endif
ifeq ($(origin CFLAGS),undefined)
CFLAGS := -O3$(shell $(CC) -march=native -E -x c /dev/null >/dev/null 2>&1 && echo ' -march=native')
endif
BUILD ?= build/$(notdir $(lastword $(filter-out -%,$(CC))))
IS_NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
PYTHON ?= $(shell for each in python3 python3.11 python3.12 python3.13 python3.14 python3.15; do \
                      $$each $(IS_NEW_ENOUGH) && echo $$each && exit; done; echo python3)
VENV := .venv/bin

MAKEFLAGS += --no-builtin-rules -j$(shell getconf _NPROCESSORS_ONLN 2>/dev/null || echo 1)
.DELETE_ON_ERROR:
.PHONY: variants libraries setup demo test test-thorough lint reference clean FORCE

# ---- C ----

MACROS := $(shell $(CC) $(CFLAGS) -dM -E -x c /dev/null 2>/dev/null | sort)
IS_X86 := $(findstring __x86_64__,$(MACROS))
HAS_SIMDE := $(and $(IS_X86),$(shell $(CC) -E -include simde/simde-features.h -x c /dev/null \
                                     >/dev/null 2>&1 && echo yes))

# A stage states its own needs, and these read them from its source.
ALL_SOURCES := $(sort $(wildcard variants/*/*.c))
sources_with = $(shell grep -l '$(1)' $(ALL_SOURCES))
NEED_AVX2 := $(call sources_with,needs *= *QB_AVX2)
NEED_AVX512 := $(call sources_with,needs *= *QB_AVX512)
USE_ENGINE := $(call sources_with,include "engine/)
LEFT_OUT := $(if $(IS_X86),,$(NEED_AVX2) $(NEED_AVX512))
names = $(basename $(notdir $(1)))
STAGES := $(call names,$(filter-out $(LEFT_OUT),$(ALL_SOURCES)))
EMULATED := $(if $(HAS_SIMDE),$(call names,$(NEED_AVX512) $(USE_ENGINE)))

# timed: the real thing. count: with operation counters. emulated: AVX-512 code without AVX-512.
# WITHOUT names those to leave out. The demo leaves them to the harness, which needs only a few.
WITHOUT ?= $(if $(filter-out demo,$(or $(MAKECMDGOALS),variants)),,count emulated)
FLAVOURS := $(filter-out $(WITHOUT),timed count $(if $(EMULATED),emulated))
count_FLAGS := -DQB_COUNTING
# It is never timed, so it counts too, and tests on any processor can count AVX-512's work.
EMULATED_BESIDE := $(if $(filter count,$(FLAVOURS)),count,timed)
emulated_FLAGS := -DQB_EMULATE -Wno-psabi $($(EMULATED_BESIDE)_FLAGS)
AVX2 := -mavx2 -mfma
AVX512 = $(AVX2) $(if $(findstring /emulated/,$@),,-mavx512f -mavx512bw -mavx512dq -mavx512vl)
LEVELS := portable $(if $(IS_X86),avx2 avx512)
portable_FLAGS = -DLANES=4
avx2_FLAGS = -DLANES=8 $(AVX2) -mf16c
avx512_FLAGS = -DLANES=16 $(AVX512)

BASE_FLAGS := -std=gnu11 -Wall -Wextra -fPIC -fvisibility=hidden -pthread -Icsrc
COMPILE = $(CC) $(BASE_FLAGS) $(CFLAGS)
# The engine's error bound assumes IEEE arithmetic, fused or not.
ENGINE_FLAGS := -fno-fast-math -fno-math-errno -ffp-contract=fast
# Blends must round alike on every processor.
CORE_FLAGS := -fno-fast-math -ffp-contract=off
COMMON := Makefile $(BUILD)/settings.txt
# Each file is rebuilt for the headers that it reads, and for no others.
TRACK_HEADERS = -MMD -MP -MT $@ -MF $@.d
CORE := $(patsubst csrc/core/%.c,%.o,$(wildcard csrc/core/*.c))
ENGINE := $(patsubst csrc/engine/%.c,%.o,$(wildcard csrc/engine/*.c)) $(LEVELS:%=kernels_%.o)
vpath %.c $(sort $(dir $(ALL_SOURCES)))

variants: libraries
	@ln -sfn $(patsubst build/%,%,$(filter build/%,$(BUILD)))$(abspath $(filter-out build/%,$(BUILD))) build/current
	@# For a quick start, even where Python is told to write no bytecode itself.
	@$(firstword $(wildcard $(VENV)/python) $(PYTHON)) -m compileall -q quilting harness >/dev/null 2>&1 || true
	@echo "Built $(words $(STAGES)) variants in $(BUILD) with $(CC) $(CFLAGS)"

# The harness asks for single files, when it needs them.
stages_of = $(if $(filter emulated,$(1)),$(EMULATED),$(STAGES))
libraries: $(BUILD)/contents.txt \
        $(foreach f,$(FLAVOURS),$(patsubst %,$(BUILD)/$(f)/%.so,libcore $(call stages_of,$(f))))

# Rewritten only when they differ. The macros change with the processor under -march=native.
replace_if_changed = cmp -s $@.new $@ && rm $@.new || mv $@.new $@
quoted = '$(subst ','\'',$(1))'
$(BUILD)/settings.txt: FORCE
	@test -n "$(firstword $(MACROS))" || { echo $(call quoted,'$(CC) $(CFLAGS)' cannot compile C; set CC and CFLAGS to a compiler and flags that work) >&2; exit 2; }
	@mkdir -p build $(BUILD)
	@printf '%s\n' $(call quoted,cc: $(CC)) $(call quoted,cflags: $(CFLAGS)) \
	    'base flags: $(BASE_FLAGS)' 'QB_AVX2: $(AVX2)' 'QB_AVX512: $(AVX512)' \
	    "compiler: $$($(CC) --version | head -n 1)" \
	    "macros: $$($(CC) $(CFLAGS) -dM -E -x c /dev/null | sort | cksum)" >$@.new
	@$(replace_if_changed)

$(BUILD)/contents.txt: FORCE $(BUILD)/interface.cdef
	@printf '%s\n' $(foreach f,$(FLAVOURS),'$(f): $(call stages_of,$(f))') \
	    'left out: $(call names,$(LEFT_OUT))' >$@.new
	@$(replace_if_changed)

$(BUILD)/interface.cdef: csrc/interface.h csrc/core/api.h $(BUILD)/settings.txt
	@sed '/^#/d' $(filter %.h,$^) >$@

# Emulation changes the AVX-512 kernels alone.
native_of = $(patsubst emulated,$(EMULATED_BESIDE),$(1))
engine_of = $(foreach o,$(ENGINE),$(BUILD)/$(if $(findstring avx512,$(o)),$(1),$(call native_of,$(1)))/engine/$(o))

define flavour_rules
$(BUILD)/$(1)/core/cpu.o: csrc/core/cpu.c $(COMMON)
	@mkdir -p $$(@D)
	@$(CC) $(BASE_FLAGS) -O2 $$(TRACK_HEADERS) -c $$< -o $$@

$(BUILD)/$(1)/core/%.o: csrc/core/%.c $(COMMON)
	@mkdir -p $$(@D)
	@$$(COMPILE) $($(1)_FLAGS) $(CORE_FLAGS) $$(TRACK_HEADERS) -c $$< -o $$@

$(BUILD)/$(1)/libcore.so: $(CORE:%=$(BUILD)/$(call native_of,$(1))/core/%)
	@mkdir -p $$(@D)
	@$$(COMPILE) -shared $$^ -o $$@ $$(LDFLAGS) -lm

$(BUILD)/$(1)/engine/kernels_%.o: csrc/engine/kernels/table.c $(COMMON)
	@mkdir -p $$(@D)
	@$$(COMPILE) $($(1)_FLAGS) $(ENGINE_FLAGS) $$($$*_FLAGS) -DTABLE=kernels_$$* \
	    $$(TRACK_HEADERS) -c $$< -o $$@

$(BUILD)/$(1)/engine/%.o: csrc/engine/%.c $(COMMON)
	@mkdir -p $$(@D)
	@$$(COMPILE) $($(1)_FLAGS) $(ENGINE_FLAGS) $$(TRACK_HEADERS) -c $$< -o $$@

$(patsubst %,$(BUILD)/$(1)/%.so,$(call names,$(USE_ENGINE))): $(call engine_of,$(1))

$(BUILD)/$(1)/%.so: %.c $(COMMON)
	@mkdir -p $$(@D)
	@echo "  $$@"
	@$$(COMPILE) $($(1)_FLAGS) $$(if $$(filter $$<,$(NEED_AVX2)),$(AVX2)) \
	    $$(if $$(filter $$<,$(NEED_AVX512)),$$(AVX512)) \
	    $$(TRACK_HEADERS) -shared $$< $$(filter %.o,$$^) -o $$@ $$(LDFLAGS) -lm
endef
$(foreach f,timed count emulated,$(eval $(call flavour_rules,$(f))))
-include $(wildcard $(BUILD)/*/*.d $(BUILD)/*/*/*.d)
variants/%.c: ; # a stage that has moved to another folder

clean:
	rm -rf build

# ---- Python ----

setup: .venv/ready
define create_venv
@$(PYTHON) $(IS_NEW_ENOUGH) || { echo 'error: quiltbench needs Python 3.11 or later; install it, or name it with PYTHON=...' >&2; exit 2; }
@$(VENV)/python $(IS_NEW_ENOUGH) || rm -rf .venv # one that an older Python left
test -x $(VENV)/pip || $(PYTHON) -m venv .venv
endef
.venv/ready: pyproject.toml
	$(create_venv)
	$(VENV)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/runs

# The demo needs no tools for development, and writes bytecode only for what it imports.
.venv/runs: pyproject.toml
	$(create_venv)
	$(VENV)/python -m pip install --quiet --no-compile --editable .
	@touch $@

demo: .venv/runs variants
	@PYTHONDONTWRITEBYTECODE= $(VENV)/python -m harness demo

# Without bytecode, each of pytest's processes would rewrite its plugins' assertions again.
PYTEST := MAKEFLAGS= PYTHONDONTWRITEBYTECODE= $(VENV)/python -m pytest --numprocesses=auto --maxprocesses=8 --dist=worksteal
test: setup variants
	@$(PYTEST) -m 'not thorough'

test-thorough: setup variants
	@$(PYTEST) -m thorough

# Without AVX-512, Steiner's figure 6 keeps the timings that it has, of another machine.
RECORD := $(VENV)/python -m harness
reference: setup variants
	@test -d "$(TEXTURES)" || { echo 'error: name the folder of photographs, as in make reference TEXTURES=DIR' >&2; exit 2; }
	$(RECORD) sweep --reference --param block
	$(RECORD) sweep --reference --param compiler
	$(RECORD) sweep --reference --param threads
	$(RECORD) peers --reference --textures "$(TEXTURES)"
	$(RECORD) peers --reference --image meadow --crop 256 --block 24 --overlap 4 --target chelsea \
	    --target-side 512 --seeds 2 --repeats 1
	$(RECORD) roofline --reference --family docs/examples/matmul
	$(RECORD) roofline --reference --family docs/examples/triad --param n
	$(RECORD) figures --reference --textures "$(TEXTURES)"
	$(RECORD) figures --reference --from results/reference

lint: setup
	$(VENV)/ruff check .
	$(VENV)/ruff format --check .
	$(VENV)/mypy
	$(VENV)/lint-imports --no-cache
	$(VENV)/clang-format --dry-run --Werror $(shell find csrc variants harness tests docs tools -name '*.[ch]' -o -name '*.[ch]pp')
