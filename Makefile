# Everything here runs in .venv, on the pinned ROS wheels. No ROS installation is needed.

PYTHON ?= python3
VENV := .venv
OLDEST := .venv-oldest
# A sourced ROS installation, or the wheels of another environment, must not leak in. Bytecode is
# written on first use, since without it every node would compile its libraries at each start.
RUN := env -u PYTHONPATH -u AMENT_PREFIX_PATH -u _ROS_WHEELS_BOOTSTRAP_COMPLETE \
	-u PYTHONDONTWRITEBYTECODE PATH="$(CURDIR)/$(VENV)/bin:$$PATH"
PIP := $(RUN) python -m pip install --quiet --disable-pip-version-check --no-deps

.PHONY: run test test-oldest lint setup wheel lock clean

run:  # Cross the tank, and show it in a browser. Options go in ARGS='--seed 2'.
	@$(MAKE) --silent --no-print-directory --jobs 2 $(VENV)/.compiled setup
	@$(RUN) icenav tank --view --speedup 2 $(ARGS)

test: lint
	$(RUN) pytest --numprocesses 2 --dist worksteal $(ARGS)

# The tests that need no ROS, on the oldest libraries that pyproject.toml allows and $(PYTHON) has
# wheels of.
test-oldest: $(VENV)/.dependencies
	$(RUN) uv venv --quiet --clear --python $(PYTHON) $(OLDEST)
	$(RUN) uv pip compile pyproject.toml --quiet --python $(OLDEST) --resolution lowest-direct \
		--only-binary :all: --no-binary empy --no-annotate | grep -v -E '^(ros-|empy)' > $(OLDEST)/oldest.txt
	$(RUN) uv pip install --quiet --python $(OLDEST) --requirement $(OLDEST)/oldest.txt \
		--requirement requirements/beyond-rosdep.txt distributed gymnasium psutil pytest pytest-xdist
	$(RUN) PYTHONPATH="$(CURDIR)" $(OLDEST)/bin/python -m pytest --numprocesses 2 --dist worksteal \
		--ignore test/nodes $(ARGS)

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
	rm -rf $(VENV) $(OLDEST) build dist *.egg-info

$(VENV)/.dependencies: requirements/lock.txt
	@command -v $${CXX:-c++} >/dev/null \
		|| { echo 'The messages need a C++ compiler: apt install g++ python3-dev' >&2; exit 1; }
	@echo 'Installing the pinned dependencies into $(VENV), once.' >&2
	@# uv is ten times as quick, but only pip knows of a mirror in pip.conf.
	@$(PYTHON) -m venv --without-pip $(VENV)
	@$(PYTHON) -m pip --python $(VENV) install --quiet --disable-pip-version-check uv 2>/dev/null \
		|| { $(PYTHON) -m venv $(VENV) && $(PIP) uv >&2; }
	@$(RUN) uv pip install --quiet --python $(VENV) --no-deps --requirement $< pip \
		|| { $(PYTHON) -m venv $(VENV) && $(PIP) --requirement $< >&2; }
	@touch $@

# It needs no messages, so it is done while they are built. It cannot share its work among cores,
# so that build gives way to it.
$(VENV)/.compiled: $(VENV)/.dependencies
	@$(RUN) python -m icenav_ros.cli compile
	@touch $@

$(VENV)/.package: $(VENV)/.dependencies pyproject.toml setup.py CMakeLists.txt package.xml \
		$(wildcard action/* msg/* launch/*.py config/* resource/*)
	@echo 'Building the messages.' >&2
	@nice $(PIP) --no-build-isolation --editable . >&2
	@echo 'The messages are built.' >&2
	@touch $@
