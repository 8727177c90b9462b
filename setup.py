"""The settings are in setup.cfg. This only gets its data files into an editable install."""

from setuptools import Distribution, setup


class WithDataFiles(Distribution):
    has_data = Distribution.has_data_files  # the name that the editable build asks for


setup(distclass=WithDataFiles)
