"""Hand the metadata in settings.ini to setuptools, and put the lessons in the wheel."""

import shutil
from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

HERE = Path(__file__).parent
parser = ConfigParser()
parser.read_string((HERE / "settings.ini").read_text(encoding="utf-8"))
settings = parser["DEFAULT"]


class BuildWithCourse(build_py):
    """Copy nbs/ and docs/ into the built package, for toolbox.course to find."""

    def run(self):
        if self.editable_mode:  # it reads them in the checkout
            return super().run()
        package = Path(self.build_lib, settings["lib_name"])
        if package.resolve() != (HERE / settings["lib_name"]).resolve():
            shutil.rmtree(
                package, ignore_errors=True
            )  # an earlier build may hold files since deleted
        super().run()
        for folder in ("nbs", "docs"):
            shutil.copytree(
                HERE / folder,
                package / "_course" / folder,
                ignore=shutil.ignore_patterns(".*"),
            )


setup(
    cmdclass={"build_py": BuildWithCourse},
    version=settings["version"],
    description=settings["description"],
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    keywords=settings["keywords"].split(),
    python_requires=f">={settings['min_python']}",
    install_requires=settings["requirements"].split(),
    extras_require={
        key.removesuffix("_requirements"): value.split()
        for key, value in settings.items()
        if key.endswith("_requirements")
    },
    entry_points={"console_scripts": settings["console_scripts"].split()},
    packages=find_packages(include=[f"{settings['lib_name']}*"]),
    package_data={settings["lib_name"]: ["py.typed", "data/*"]},
)
