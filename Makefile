# Everything here runs in .venv, on the pinned ROS wheels. No ROS installation is needed.

PYTHON ?= python3
VENV := .venv
# A sourced ROS installation, or the wheels of another environment, must not leak in. Bytecode is
# written on first use, since without it every node would compile its libraries at each start.
RUN := env -u PYTHONPATH -u AMENT_PREFIX_PATH -u _ROS_WHEELS_BOOTSTRAP_COMPLETE \
	-u PYTHONDONTWRITEBYTECODE PATH="$(CURDIR)/$(VENV)/bin:$$PATH"
PIP := $(RUN) python -m pip install --quiet --disable-pip-version-check --no-deps

.PHONY: run test lint setup wheel lock clean

run: setup  # Cross the tank, and show it in a browser. Options go in ARGS='--seed 2'.
	@$(RUN) icenav tank --view --speedup 2 $(ARGS)

test: lint
	$(RUN) pytest --numprocesses 2 --dist worksteal $(ARGS)

lint: setup
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

setup: $(VENV)/.package

wheel: $(VENV)/.dependencies
	$(RUN) python -m pip wheel --no-deps --no-build-isolation --wheel-dir dist .

lock:  # Needs uv, and Python 3.11 or newer.
	$(PYTHON) -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb')); \
		print(*project['build-system']['requires'], sep='\n')" \
	| uv pip compile - pyproject.toml --extra dev --universal --python-version 3.10 --quiet \
		--no-annotate --custom-compile-command 'make lock' --output-file requirements/lock.txt

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/.dependencies: requirements/lock.txt
	@command -v $${CXX:-c++} >/dev/null \
		|| { echo 'The messages need a C++ compiler: apt install g++ python3-dev' >&2; exit 1; }
	@echo 'Installing the pinned dependencies into $(VENV), once.' >&2
	@$(PYTHON) -m venv $(VENV)
	@# uv is ten times as quick, but only pip knows of a mirror in pip.conf.
	@$(PIP) uv >&2
	@$(RUN) uv pip install --quiet --python $(VENV) --no-deps --requirement $< \
		|| $(PIP) --requirement $< >&2
	@touch $@

$(VENV)/.package: $(VENV)/.dependencies pyproject.toml setup.py CMakeLists.txt package.xml \
		$(wildcard msg/* launch/*.py config/* resource/*)
	@echo 'Building the messages.' >&2
	@$(PIP) --no-build-isolation --editable . >&2
	@touch $@
