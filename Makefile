PYTHON ?= python3
BIN := .venv/bin
PORT ?= 8000

# uv installs in seconds. pip is slower, but it also follows a local pip configuration.
install = echo "Installing $(2) into $(1)"; \
	$(BIN)/uv pip install --quiet $(3) --python $(1)/bin/python -r $(2) \
	|| $(1)/bin/python -m pip install --quiet -r $(2)

# One process a core, up to four. A file stays in one process, since its tests share fixtures, and
# the files keep their order, in which the slowest come early.
PARALLEL := --numprocesses=auto --maxprocesses=4 --dist=loadfile --no-loadscope-reorder
QUICK := -q -m "not slow and not browser and not book"

.PHONY: book pdf serve lab data test check quick-tests lint bench release grade check-install \
	check-lowest pins clean

book: .venv/book.done
	@$(BIN)/jupyter-book build . --quiet --warningiserror --keep-going

pdf: .venv/dev.done book
	$(BIN)/python scripts/pdf.py

serve: .venv/book.done
	@test -f _build/html/index.html || $(MAKE) book
	$(BIN)/python -m http.server $(PORT) --bind 127.0.0.1 --directory _build/html

lab: .venv/book.done
	$(BIN)/jupytext-config --settings-file .venv/etc/jupyter/labconfig/default_setting_overrides.json \
		set-default-viewer markdown myst
	$(BIN)/python scripts/lab.py

data: .venv/book.done
	$(BIN)/python -m tembm.data.downloads

test: .venv/dev.done .venv-binder/done book
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest $(PARALLEL)

check: .venv/dev.done
	@$(MAKE) --no-print-directory --jobs=2 lint quick-tests

quick-tests: .venv/dev.done
	$(BIN)/python -m pytest $(QUICK)

lint: .venv/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/dev.done
	$(BIN)/python benchmarks/speed.py

release: .venv/dev.done
	$(BIN)/python coursework/grading/course.py release

grade: .venv/dev.done
	$(BIN)/python coursework/grading/course.py grade "$(or $(SUBMISSIONS),submissions)"

check-install: book
	PYTHONPATH=book/_ext $(BIN)/python scripts/check_install.py

# The quick tests, with the oldest version that pyproject.toml allows of each dependency.
check-lowest: | $(BIN)/uv
	$(PYTHON) -m venv --clear --without-pip .venv-lowest
	$(BIN)/uv pip compile --quiet pyproject.toml --extra instructor --no-deps \
		--resolution lowest-direct --python .venv-lowest/bin/python -o .venv-lowest/lowest.txt
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv-lowest/bin/python \
		-r .venv-lowest/lowest.txt -e . --group book --group dev
	.venv-lowest/bin/python -m pytest $(QUICK)

pins: $(BIN)/uv
	$(BIN)/python scripts/pin.py

clean:
	rm -rf _build

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "The book needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet uv

.venv/book.done: requirements.txt pyproject.toml | $(BIN)/uv
	@$(call install,.venv,requirements.txt,--compile-bytecode)
	@touch $@

.venv/dev.done: requirements-dev.txt .venv/book.done
	@$(call install,.venv,requirements-dev.txt,--compile-bytecode)
	@touch $@

# What Binder installs and nothing more, for the JupyterLab tests.
.venv-binder/done: requirements.txt pyproject.toml | $(BIN)/uv
	@$(PYTHON) -m venv --clear .venv-binder
	@$(call install,.venv-binder,requirements.txt)
	@touch $@
