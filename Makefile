PYTHON ?= python3

.PHONY: demo test kernels lint clean

demo: .venv-demo/installed kernels
	mkdir -p build/demo
	.venv-demo/bin/gamutmap examples/flowers.exr build/demo/flowers-p3.exr --algo tpz
	.venv-demo/bin/gamutmap examples/flowers.exr build/demo/flowers-srgb.png --to srgb
	.venv-demo/bin/python examples/draw_lanterns.py build/demo/lanterns-hdr10.mp4
	.venv-demo/bin/gamutmap build/demo/lanterns-hdr10.mp4 build/demo/lanterns-sdr.mp4 --to bt709
	.venv-demo/bin/gamutmap compare examples/flowers.exr build/demo/report.html --to srgb
	@echo "The results are in build/demo; open report.html in a browser."

test: .venv/installed kernels
	.venv/bin/pytest -n auto --maxprocesses 8 --dist loadfile

# A checkout's C kernels, built in place. Without a compiler all still runs, on NumPy.
kernels:
	-$(PYTHON) gamutcli/_kernels/build.py

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache

clean:
	rm -rf .venv .venv-demo build dist

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --editable '.[dev]'
	touch $@

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install --quiet --editable .
	touch $@
