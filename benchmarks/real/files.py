"""The public files of the benchmark. They may lie anywhere under its folder, and any may be absent.

The radar files are published in these GitHub repositories: openradar/open-radar-data,
openradar/erad2022, wradlib/wradlib-data, MeteoSwiss/pyart, Unidata/MetPy, danielway/nexrad and
netbymatt/nexrad-level-2-data. A NEXRAD name gives the station and the time in NOAA's archive; the
`.bin` files hold only the first three sweeps. Two sets need preparing:

- Feldberg: wradlib-data's DX scans of 2 June 2008, 16:00 to 18:00 UTC, each converted to CfRadial.
- Gothenburg: OpenMRG (doi:10.5281/zenodo.6673750, CC BY-SA 4.0), 22 to 26 July 2015. Sum the radar
  to hours on its own CF grid, as `precipitation` with time bounds, and the city's ten gauges to the
  same hours, with the columns `name,latitude,longitude,start,end,amount (mm)`.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

# A pattern matches the files of one volume.
POLARIMETRIC = {
    "NOAA KLBB, S, convection": "KLBB20160601_150025_V06",
    "NOAA KDMX, S, supercells": "KDMX20220305_232324.bin",
    "NOAA KCRP, S, hurricane": "KCRP20170826_044114.bin",
    "NOAA KLWX, S, stratiform": "KLWX20180302_115347.bin",
    "MeteoSwiss, C, hailstorm": "MLL2217907250U.003.nc",
    "JMA, C, typhoon": "Z__C_RJTD_20230801200000_*_cfrad.nc",
    "Estonian Environment Agency, C, stratiform": "SUR210819000227.RAWKPJV",
    "IDEAM, C, convection": "cor-main131125105503.RAW2049",
    "University of Bonn, X, rain": "2014-08-10--182000.ppi.mvol",
}
DRY = {
    "NOAA KCRP": "KCRP20210101_000031_V06",
    "NOAA KFTG": "Level2_KFTG_20150430_1419.ar2v",
    "RMI and VMM Helchteren": "20200207130000.rad.behel.pvol.*.hdf",
}
MANY_TILTS = {
    "RMI Jabbeke": "bejab.pvol.hdf",
    "RMI Wideumont": "bewid.pvol.hdf",
    "RMI and VMM Helchteren": "behel.pvol.hdf",
    "NOAA KLBB": "KLBB20160601_150025_V06",
    "IDEAM": "cor-main131125105503.RAW2049",
    "MeteoSwiss Albis": "MLA2119412050U.*.nc",
}
SERIES = {"DWD Feldberg": "fbg_20080602_*.nc"}
WITH_GAUGES = {"OpenMRG": "gothenburg/radar.nc"}  # gauges.csv lies beside it


def found(folder: Path, patterns: dict[str, str]) -> Iterator[tuple[str, list[Path]]]:
    for name, pattern in patterns.items():
        if paths := sorted(folder.rglob(pattern)):
            yield name, paths
        else:
            print(f"{name} is left out, since there is no {pattern}", file=sys.stderr)
