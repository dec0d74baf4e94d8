"""Small simulated files of the formats other than CfRadial 1, built from their descriptions."""

import bz2
import io
import struct
import tarfile
import zlib

import h5py
import netCDF4
import numpy as np

from tests.io.radar.cfradial_files import GATES, RAYS, add, moments

NEXRAD_GATES = 40


def nexrad_codes(cut):
    """Reflectivity codes; 0 is below threshold, 1 is range folded, and dBZ = (code - 66) / 2."""
    codes = np.random.default_rng(cut).integers(2, 200, (RAYS, NEXRAD_GATES), np.uint8)
    codes[:, 30:] = 0
    codes[3, 5:9] = 1
    return codes


def _message(kind, body):
    header = struct.pack(">HBBHHIHH", (16 + len(body)) // 2, 0, kind, 0, 0, 0, 1, 1)
    message = bytes(12) + header + body
    return message if kind == 31 else message.ljust(2432, b"\0")


def _moment(name, codes, scale, offset):
    bits = 8 * codes.itemsize
    head = struct.pack(
        ">4sIHhhhhBBff", name, 0, len(codes), 2125, 250, 0, 0, 0, bits, scale, offset
    )
    return head + codes.astype(codes.dtype.newbyteorder(">")).tobytes()


def _radial(cut, ray, status, station):
    blocks = [
        struct.pack(">4sHBBffhH", b"RVOL", 44, 1, 0, 35.0, -97.0, 370, 20).ljust(44, b"\0"),
        b"RELV".ljust(12, b"\0"),
        struct.pack(">4sHh8xh2x", b"RRAD", 20, 1170, 2500),
        _moment(b"DREF", nexrad_codes(cut)[ray], 2, 66),
    ]
    if cut != 2:  # the Doppler half of a split cut
        blocks.append(_moment(b"DPHI", np.full(20, 2 + 10 * ray, np.uint16), 2.8361, 2))
    pointers = 72 + np.cumsum([0] + [len(block) for block in blocks[:-1]])
    when = (43_200_000 + 500 * (cut * RAYS + ray), 19876)  # 2024-06-01, after noon
    place = (ray + 1, 10.0 * ray, 0, 0, 0, 2, status, cut, 0, 0.5 + (cut > 2), 0, 0, len(blocks))
    head = struct.pack(">4sIHHfBBHBBBBfBbH", station, *when, *place)
    table = struct.pack(f">{len(blocks)}I", *pointers).ljust(40, b"\0")
    return _message(31, head + table + b"".join(blocks))


def nexrad_records(station=b"KSIM"):
    """The metadata record, then two records for each of three cuts."""
    cuts = b"".join(struct.pack(">H", angle).ljust(46, b"\0") for angle in (91, 91, 273))
    pattern = _message(5, struct.pack(">HHHH14x", 0, 2, 212, 3) + cuts)
    records = [_message(18, bytes(1092) + struct.pack(">i", 2800)) + pattern]
    for cut in (1, 2, 3):
        statuses = [3 if cut == 1 else 0, *[1] * (RAYS - 2), 4 if cut == 3 else 2]
        radials = [_radial(cut, ray, status, station) for ray, status in enumerate(statuses)]
        records += [b"".join(radials[: RAYS // 2]), b"".join(radials[RAYS // 2 :])]
    return records


def nexrad_header(station=b"KSIM"):
    return b"AR2V0006.001" + struct.pack(">II", 19876, 43_200_000) + station


def nexrad_chunks(station=b"KSIM", records=None):
    """The pieces of the real-time feed, which joined are an archive file."""
    packed = [bz2.compress(record) for record in records or nexrad_records(station)]
    chunks = [struct.pack(">i", len(each)) + each for each in packed]
    return [nexrad_header(station) + chunks[0], *chunks[1:]]


def _set(group, **attributes):
    for name, value in attributes.items():
        group.attrs[name] = np.bytes_(value) if isinstance(value, str) else value


def edit_hdf5(path, changes):
    """Set the attributes named as "group/attribute", or with None remove them."""
    with h5py.File(path, "r+") as file:
        for place, value in changes.items():
            parent, _, name = f"/{place}".rpartition("/")
            item = file.get(parent or "/") or file.require_group(parent)
            item.attrs.pop(name, None)
            if value is not None:
                _set(item, **{name: np.bytes_(value) if isinstance(value, bytes) else value})
    return path


def write_odim(path, sweeps, product="PVOL"):
    """`sweeps` are (gate length in m, {quantity: codes}); 0 is undetect and 255 is nodata."""
    with h5py.File(path, "w") as file:
        _set(file, Conventions="ODIM_H5/V2_2")
        when = {"date": "20240601", "time": "120000"}
        _set(file.create_group("what"), object=product, source="WMO:0,NOD:xxsim", **when)
        _set(file.create_group("where"), lat=45.0, lon=7.0, height=300.0)
        _set(file.create_group("how"), wavelength=5.3, beamwidth=0.9)
        for number, (gate_m, fields) in enumerate(sweeps, 1):
            sweep = file.create_group(f"dataset{number}")
            rays, gates = next(iter(fields.values())).shape
            times = {"starttime": f"12{number:02}00", "endtime": f"12{number:02}20"}
            _set(sweep.create_group("what"), startdate="20240601", enddate="20240601", **times)
            size = {"nrays": rays, "nbins": gates, "rscale": float(gate_m), "rstart": 0.0}
            _set(sweep.create_group("where"), elangle=number - 0.5, a1gate=0, **size)
            for index, (quantity, codes) in enumerate(fields.items(), 1):
                data = sweep.create_group(f"data{index}")
                data["data"] = codes
                packing = {"gain": 0.5, "offset": -32.0, "nodata": 255.0, "undetect": 0.0}
                _set(data.create_group("what"), quantity=quantity, **packing)
    return path


def write_gamic(path, codes):
    """Reflectivity whose codes 1 to 255 span -31.5 to 95.5 dBZ."""
    rays, gates = codes.shape
    with h5py.File(path, "w") as file:
        _set(file.create_group("what"), object="PVOL", sets=1)
        _set(file.create_group("where"), lat=45.0, lon=7.0, height=300.0)
        _set(file.create_group("how"), site_name="SIM", azimuth_beam=1.0)
        scan = file.create_group("scan0")
        scan.create_group("what")
        size = {"bin_count": gates, "ray_count": rays, "range_step": 125.0, "range_samples": 2}
        how = {"elevation": 0.5, "radar_wave_length": 0.032, "angle_step": 10.0}
        _set(scan.create_group("how"), timestamp="2024-06-01T12:00:00Z", **size, **how)
        angles = [f"{axis}_{end}" for axis in ("azimuth", "elevation") for end in ("start", "stop")]
        header = np.zeros(rays, [*((name, "f8") for name in angles), ("timestamp", "i8")])
        header["azimuth_start"] = np.arange(rays) * 10
        header["azimuth_stop"] = header["azimuth_start"] + 10
        header["elevation_start"] = header["elevation_stop"] = 0.5
        header["timestamp"] = (1_717_243_200 + np.arange(rays)) * 10**6
        scan["ray_header"], scan["moment_0"] = header, codes
        span = {"dyn_range_min": np.float32(-31.5), "dyn_range_max": np.float32(95.5)}
        scan["moment_0"].attrs.update(moment="Zh", format="UV8", unit="dBZ", **span)
    return path


def write_rainbow(path, moment, low, high, codes, padding=0, turn=1):
    """One moment on two sweeps; codes 1 to 255 span `low` to `high`."""
    rays, gates = codes.shape
    slices, blobs = "", b""
    for number in (0, 1):
        slices += f"""<slice refid="{number}"><posangle>{number + 0.5}</posangle>
<slicedata time="12:0{number}:00" date="2024-06-01">
<rayinfo refid="startangle" blobid="{2 * number}" rays="{rays}" depth="16"/>
<rawdata blobid="{2 * number + 1}" rays="{rays}" type="{moment}" bins="{gates}" min="{low}" \
max="{high}" depth="8"/></slicedata></slice>\n"""
        angles = (turn * np.arange(rays) * 65536 / rays % 65536).astype(">u2").tobytes()
        for blob, raw in enumerate((angles, codes.tobytes() + bytes(padding)), 2 * number):
            packed = struct.pack(">I", len(raw)) + zlib.compress(raw, 1)
            tag = f'<BLOB blobid="{blob}" size="{len(packed)}" compression="qt">\n'
            blobs += tag.encode() + packed + b"\n</BLOB>\n"
    header = f"""<volume version="5.34.16" datetime="2024-06-01T12:00:00" type="vol" owner="">
<scan name="sim.vol" time="12:00:00" date="2024-06-01"><pargroup refid="sdfbase">
<stoprange>{gates / 4}</stoprange><rangestep>0.25</rangestep><anglestep>10</anglestep>
<antspeed>20</antspeed></pargroup>\n{slices}</scan>
<sensorinfo type="gdrx" id="SIM" name="Sim"><lon>7</lon><lat>45</lat><alt>300</alt>
<wavelen>0.0319</wavelen><beamwidth>1.3</beamwidth></sensorinfo>\n</volume>\n<!-- END XML -->\n"""
    path.write_bytes(header.encode() + blobs)
    return path


def write_sweep_groups(path, names):
    """CfRadial 2, with a sweep of `moments` in each named group."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("sweep", len(names))
        file.createVariable("sweep_group_name", str, ("sweep",))[:] = np.array(names, object)
        add(file, "sweep_fixed_angle", ("sweep",), np.arange(len(names)) + 0.5)
        for name, value in (("latitude", 45.0), ("longitude", 7.0), ("altitude", 300.0)):
            add(file, name, (), value)
        add(file.createGroup("radar_parameters"), "radar_beam_width_h", (), 2.5)
        for number, name in enumerate(names):
            group = file.createGroup(name)
            for dimension, size in (("time", RAYS), ("range", GATES), ("frequency", 1)):
                group.createDimension(dimension, size)
            since = "seconds since 2024-06-01T12:00:00Z"
            add(group, "time", ("time",), 30 * number + np.arange(RAYS) / 2, units=since)
            add(group, "azimuth", ("time",), 5 + 10.0 * np.arange(RAYS), units="degrees")
            add(group, "elevation", ("time",), np.full(RAYS, number + 0.5), units="degrees")
            add(group, "range", ("range",), 125 + 250.0 * np.arange(GATES), units="meters")
            add(group, "frequency", ("frequency",), [9.4e9], units="s-1")
            group.createVariable("sweep_mode", str)[...] = "azimuth_surveillance"
            for field, values in moments().items():
                add(group, field, ("time", "range"), values[number * RAYS :][:RAYS])
    return path


def write_uf(path, sweeps=((250, {"DZ": 35}),), year=11, zone=b"UT", wavelength=685, rays=RAYS):
    """`sweeps` are (gate length in m, {field: value}). The first gate's centre is at 1125 m."""
    records = []
    for number, (step, fields) in enumerate(sweeps, 1):
        for ray in range(rays):
            at, places, blocks = 49 + 2 * len(fields), b"", b""
            for name, value in fields.items():
                places += name.encode() + struct.pack(">h", at)
                header = (at + 19, 100, 1, 125, step, GATES, 240, 64, 64, 16, 0, wavelength)
                blocks += struct.pack(">12h14x", *header) + struct.pack(">h", 100 * value) * GATES
                at += 19 + GATES
            record = struct.pack(">2s9h16x", b"UF", at - 1, 46, 46, 46, 1, 1, ray + 1, 1, number)
            place, time = (36, 0, 0, -97, -30, 0, 300), (year, 5, 20, 10, number, ray)
            record += struct.pack(">13h2s", *place, *time, zone)
            record += struct.pack(">4h16xh", 640 * ray, 32 * number, 1, 32 * number, -32768)
            record += struct.pack(">3h", len(fields), 1, len(fields)) + places + blocks
            records.append(struct.pack(">i", len(record)) + record + struct.pack(">i", len(record)))
    path.write_bytes(b"".join(records))
    return path


def write_edge(path, name, values):
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.setncatts({"TypeName": name, "Time": np.int32(1_717_243_200), "Elevation": 0.5})
        file.setncatts({"Latitude": 45.0, "Longitude": 7.0, "Height": 300.0})
        file.createDimension("Azimuth", RAYS), file.createDimension("Gate", GATES)
        add(file, "Azimuth", ("Azimuth",), 10.0 * np.arange(RAYS))
        add(file, "GateWidth", ("Azimuth",), np.full(RAYS, 500.0))
        add(file, name, ("Azimuth", "Gate"), values)
    return path


def write_furuno(path, dbz):
    """The SCNX form, with gates of 75 m."""
    rays, gates = dbz.shape
    times = b"".join(struct.pack("<H5Bx", 2024, 6, 1, 12, 0, second) for second in (0, 18))
    header = struct.pack("<2H", 156, 10) + times + struct.pack("<6x3i", 4500000, 700000, 30000)
    header += struct.pack("<2xI6xH", 9_400_000, 270)
    header = header.ljust(96, b"\0") + struct.pack("<5H", 1, 33, rays, gates, 75)
    header = (header.ljust(136, b"\0") + struct.pack("<H", 2)).ljust(156, b"\0")
    rows = np.zeros((rays, 4 + gates), "<u2")
    rows[:, 1], rows[:, 2], rows[:, 4:] = 1000 * np.arange(rays), 50, np.rint(100 * dbz + 32768)
    path.write_bytes(header + rows.tobytes())
    return path


def write_datamet(path, codes):
    """One sweep of reflectivity: dBZ = code / 2 - 32."""
    texts = {
        "navigation.txt": "orig_lat=45 orig_lon=7 orig_alt=300",
        "archiviation.txt": "measure=CZ dt_acq=2024-06-01-1200 elevation_number=1 origin=SIM",
        "CZ/calibration.txt": "offset=-32 slope=0.5",
        "CZ/1/calibration.txt": "offset=-32",
        "CZ/1/generic.txt": f"bitplanes=8 nlines={len(codes)} ncols={codes.shape[1]}",
        "CZ/1/navigation.txt": "Rangeoff=125 Rangeres=250 Azoff=5 Azres=10 Eloff=0.5",
    }
    members = {name: text.replace(" ", "\n").encode() for name, text in texts.items()}
    with tarfile.open(path, "w:gz") as archive:
        for name, content in (members | {"CZ/1/SCAN.dat": codes.tobytes()}).items():
            entry = tarfile.TarInfo(f"./{name}")
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return path
