"""Every output format. A new one is a line here, and a module that is an `outputs.writers.Writer`.

Modules are named, not imported, so that a config is checked without loading any writer's libraries.
"""

from typing import NamedTuple


class Format(NamedTuple):
    """`subfolder` is whether its files go in a folder of the format's name.

    Those that are not written `beside` the rest take turns, as the netCDF library needs. One that
    `reads_the_run` is a LastWriter, and finds run.json beside its folder.
    Unless one `maps_each_fire`, a run lets go of the outlines and columns that only maps need.
    `outputs.columns` keeps what those need that have point sources, or take each row unpooled.
    """

    module: str
    subfolder: bool = True
    beside: bool = False
    reads_the_run: bool = False
    maps_each_fire: bool = False
    has_points: bool = False
    takes_each_row: bool = False

    @property
    def for_a_model(self) -> bool:
        return ".models." in self.module


FORMATS = {
    "netcdf": Format("emberflux.outputs.netcdf", subfolder=False),
    "report": Format("emberflux.outputs.report.pages", reads_the_run=True),
    "cmaq": Format("emberflux.outputs.models.cmaq"),
    "cmaq-inline": Format("emberflux.outputs.models.cmaq_inline", beside=True, has_points=True),
    "ff10": Format("emberflux.outputs.models.ff10", beside=True, has_points=True),
    "wrfchem": Format("emberflux.outputs.models.wrfchem", takes_each_row=True),
    "hemco": Format("emberflux.outputs.models.hemco"),
    "hysplit": Format("emberflux.outputs.models.hysplit", has_points=True),
    "geotiff": Format("emberflux.outputs.geotiff", maps_each_fire=True),
    "growth": Format("emberflux.outputs.growth", subfolder=False, maps_each_fire=True),
}
