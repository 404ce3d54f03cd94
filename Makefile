PYTHON ?= python3
BUILD_KERNELS = $(PYTHON) gamutcli/_kernels/build.py

.PHONY: demo test kernels lint sanitize clean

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
	-$(BUILD_KERNELS)

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache
	.venv/bin/python tools/find_import_circle.py gamutcli
	mkdir -p build/warnings
	$(BUILD_KERNELS) build/warnings -Wall -Wextra -pedantic -Werror

# The kernels' tests under GCC's AddressSanitizer and UBSan. Python is built without them, so their runtime is
# preloaded, with the C++ library whose exceptions it intercepts. A report ends the process, so pytest must not hold it.
sanitize: export GAMUTMAP_KERNELS_DIR = $(CURDIR)/build/sanitized
sanitize: SANITIZED = ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so.6)"
sanitize: .venv/installed
	mkdir -p build/sanitized
	CC=gcc $(BUILD_KERNELS) build/sanitized -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
	$(SANITIZED) .venv/bin/python -c 'from gamutcli._kernels import library; assert library(), "they did not load"'
	$(SANITIZED) .venv/bin/pytest -q --capture=sys tests/kernels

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
