#!/usr/bin/env python3
"""Fail if modules import each other in a circle, inside functions too: find_import_circle.py PACKAGE

import-linter compares a package's children, so it misses a circle that runs through an `__init__.py`.
"""

import sys
from graphlib import CycleError, TopologicalSorter

import grimp

(package,) = sys.argv[1:]
sys.path.insert(0, "")
graph = grimp.build_graph(package, cache_dir=None)
# The top names its public API for type checkers alone, and loads it on first use.
imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules - {package}}
try:
    TopologicalSorter(imports).prepare()
except CycleError as error:
    sys.exit(f"Import circle: {' -> '.join(reversed(error.args[1]))}")
