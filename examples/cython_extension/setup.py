"""Build with `python setup.py build_ext --inplace`."""

import sys

from Cython.Build import cythonize
from setuptools import Extension, setup

import fastma

openmp = ["-fopenmp"] if sys.platform == "linux" else []  # without it, prange is a plain loop
extension = Extension(
    "many_designs",
    ["many_designs.pyx"],
    include_dirs=[fastma.get_include()],
    extra_compile_args=openmp,
    extra_link_args=openmp,
)
setup(ext_modules=cythonize([extension], include_path=[fastma.get_include()]))
