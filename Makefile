PYTHON ?= python3
BIN := .venv/bin
BOARD_CODE := firmware hal boards

.PHONY: setup setup-dev demo test lint bench campaign ordinary drive-cycles charging \
	solar-home soak heap home-assistant timings clean

setup: .venv/.installed
setup-dev: .venv/.installed-dev

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[micropython,rp2040]"
	touch $@

# The MicroPython stubs shadow the standard library's, so they live outside the environment.
.venv/.installed-dev: .venv/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[dev]"
	$(BIN)/pip install --quiet --disable-pip-version-check --upgrade --target .stubs \
		micropython-rp2-stubs==1.29.0.post1 micropython-stdlib-stubs==1.29.0.post2
	touch $@

demo: setup
	$(BIN)/bms sim demo --out out/demo

test: setup-dev lint
	$(BIN)/pytest --numprocesses auto

lint: setup-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=.stubs $(BIN)/mypy --custom-typeshed-dir .stubs --no-warn-unused-ignores \
		--cache-dir .mypy_cache/board $(BOARD_CODE)
	$(BIN)/mypy $(BOARD_CODE) sim_hal host_tools benchmarks cellstack.py

bench: setup-dev
	$(BIN)/python -m benchmarks

campaign: setup-dev
	$(BIN)/python -m tests.campaign

ordinary: setup-dev
	$(BIN)/python -m tests.ordinary
	$(BIN)/python -m tests.ordinary.drive_cycles

drive-cycles: setup-dev
	$(BIN)/python -m tests.ordinary.drive_cycles

charging: setup-dev
	$(BIN)/python -m tests.charging

solar-home: setup-dev
	$(BIN)/python -m tests.solar_home

soak: setup-dev
	$(BIN)/python -m tests.campaign.soak

heap: setup-dev
	$(BIN)/python -m tests.campaign.heap

# Tests against Home Assistant itself, which gets an environment of its own. A later release needs
# a later Python: make home-assistant HA_VERSION=2026.12.2 HA_PYTHON=python3.14
HA_VERSION ?= 2024.3.3
HA_PYTHON ?= python3.11
HA_VENV ?= $(HOME)/.cache/cellstack-home-assistant-$(HA_VERSION)
home-assistant: setup-dev
	test -d $(HA_VENV) || $(HA_PYTHON) -m venv $(HA_VENV)
	$(HA_VENV)/bin/pip install --quiet homeassistant==$(HA_VERSION)
	$(HA_VENV)/bin/pip install --quiet \
		$$($(HA_VENV)/bin/python tests/host_tools/home_assistant/real_requirements.py)
	HOME_ASSISTANT_PYTHON=$(HA_VENV)/bin/python $(BIN)/pytest \
		tests/host_tools/home_assistant/test_real_home_assistant.py

# Measures the emulated column of `bms timings` again. Needs MICROPYTHON_UF2.
timings: setup
	$(BIN)/python -m host_tools.timings.emulated

clean:
	rm -rf .venv .stubs out dist

# Refits the two measured cells, and derives the third.
# The nickel cell's slow charge does not balance, so it is left out.
.PHONY: cells
cells: DATA ?= ../shared/data
cells: setup
	.venv/bin/bms fit $(filter-out %ocv_charge_25C.csv,$(sort $(wildcard $(DATA)/panasonic_18650pf/*.csv))) \
		--name ncr18650pf --limits-from ncr18650pf --out out/ncr18650pf \
		--credit "Fitted on Phillip Kollmeyer, Panasonic 18650PF Li-ion Battery Data, Mendeley Data, 2018, doi:10.17632/wykht8y7tg.1 (CC BY 4.0)"
	.venv/bin/bms fit $(sort $(wildcard $(DATA)/a123_26650/*.csv)) \
		--name lfp --limits-from lfp --out out/lfp \
		--credit "Fitted on Aloisio Kawakita de Souza, Lithium-ion Battery OCV and Dynamic Test Data of a LiFePO4 cylindrical cell, Mendeley Data, 2021, doi:10.17632/p8kf893yv3.1 (CC BY 4.0)"
	cp out/ncr18650pf/cell.toml host_tools/cells/ncr18650pf.toml
	cp out/lfp/cell.toml host_tools/cells/lfp.toml
	.venv/bin/python -m host_tools.cells.prismatic
