"""Turns the fields of a sweep into panels, each with its title, units and colours."""

import numpy as np

from polrad.errors import PolradError, suggestion
from polrad.model import products
from polrad.model.processed import Field, ProcessedVolume, file_field
from polrad.model.products import CLASH_SUFFIX, product_name
from polrad.model.volume import Role, Sweep
from polrad.plot.figure import Panel
from polrad.plot.styles import categories_of, scale_for

STORY = (products.DBZ, products.KDP, products.CLASSES, products.RAIN, products.D0)
_PANELS = 6
_ROLES: dict[Role, tuple[str, str]] = {
    "dbz": ("Measured Z", "dBZ"),
    "zdr": ("Measured ZDR", "dB"),
    "phidp": ("Measured ΦDP", "degrees"),
    "rhohv": ("Measured ρhv", ""),
    "snr": ("Signal-to-noise ratio", "dB"),
    "ldr": ("Measured LDR", "dB"),
    "temperature": ("Temperature", "°C"),
    "kdp": ("Measured KDP", "°/km"),
}
_TITLES = {
    products.DBZ.name: "Corrected Z",
    products.ZDR.name: "Corrected ZDR",
    products.KDP.name: "KDP",
    products.PHIDP.name: "Filtered ΦDP",
    products.RAIN.name: "Rain rate",
    products.CLASSES.name: "Classes and flags",
}
_UNITS = {"1": "", "degrees/km": "°/km", "mm/hr": "mm/h", "g/m3": "g/m³"}
# What fills the places of the story's fields that a job did not make.
_STAND_INS = (
    products.ZDR.name,
    products.HDR.name,
    products.PHIDP.name,
    products.PIA.name,
    "zdr",
    "phidp",
    "rhohv",
)
_FLAGS = {
    products.SECOND_TRIP.name: (-3, "second_trip"),
    products.CLUTTER.name: (-2, "not_weather"),
    products.HAIL.name: (-1, "hail"),
}


def shown_units(units: object) -> str:
    return _UNITS.get(str(units), str(units))


def known_names(source: ProcessedVolume) -> list[str]:
    volume = source.volume
    clashes = [name + CLASH_SUFFIX for name in source.fields if name in volume.fields]
    return list(dict.fromkeys([*volume.field_names, *source.fields, *volume.fields, *clashes]))


def story_panels(source: ProcessedVolume, sweep: Sweep) -> list[Panel]:
    panels = [_measured(source, sweep, "dbz")]
    for product in STORY:
        if product is products.CLASSES:
            panels += _classes_with_flags(source, sweep)
        elif source.has_values(product.name, sweep):
            panels.append(_own(source, sweep, product.name))
    for name in _STAND_INS:
        if len(panels) < _PANELS and (name in source.fields or name in source.volume.field_names):
            make = _own if name in source.fields else named_panel
            panel = make(source, sweep, name)
            panels += [panel] if np.isfinite(panel.values).any() else []
    return panels


def _classes_with_flags(source: ProcessedVolume, sweep: Sweep) -> list[Panel]:
    """Classes with second trips painted over them and hail outlined, or else the flags alone."""
    flags = {name: source.field_or_empty(name, sweep) for name in _FLAGS}
    if source.has_values(products.CLASSES.name, sweep):
        classes = _own(source, sweep, products.CLASSES.name)
        code, meaning = _FLAGS[products.SECOND_TRIP.name]
        values = np.where(flags[products.SECOND_TRIP.name] == 1, code, classes.values)
        categories = (classes.categories or {}) | {code: meaning}
        return [Panel(classes.title, values, categories=categories, hail=flags[products.HAIL.name])]
    values = np.where(np.isfinite(flags[products.CLUTTER.name]), 0, np.nan)
    for name, (code, _) in _FLAGS.items():
        values[flags[name] == 1] = code
    categories = {0: "weather"} | dict(_FLAGS.values())
    return [Panel("Flags", values, categories=categories)] if np.isfinite(values).any() else []


def named_panel(source: ProcessedVolume, sweep: Sweep, name: str) -> Panel:
    volume = source.volume
    roles = {field: role for role, field in volume.field_names.items()}
    if name in volume.fields and name not in volume.own_fields:
        if name in roles:
            return _measured(source, sweep, roles[name])
        return _field_panel(file_field(volume, name), sweep, name, "")
    if name in volume.field_names:
        return _measured(source, sweep, name)  # type: ignore[arg-type]
    if product_name(name) in source.fields:
        return _own(source, sweep, product_name(name))
    raise PolradError(f"has no field {name!r}; {suggestion(name, known_names(source))}")


def _measured(source: ProcessedVolume, sweep: Sweep, role: Role) -> Panel:
    values = source.volume.moments.read(role, sweep)
    values = np.full(sweep.shape, np.nan) if values is None else values
    title, units = _ROLES[role]
    return Panel(title, values, units, scale_for(role, values))


def _own(source: ProcessedVolume, sweep: Sweep, name: str) -> Panel:
    field = source.fields[name]
    title = _TITLES.get(name) or str(field.attributes.get("long_name", name))
    if name.startswith(products.RAIN.name):
        method = field.attributes.get("method", "auto")
        title = _TITLES[products.RAIN.name] + ("" if method == "auto" else f" ({method})")
    return _field_panel(field, sweep, title + " (stale)" * source.is_stale(name), name)


def _field_panel(field: Field, sweep: Sweep, title: str, scale_key: str) -> Panel:
    values = field.read(sweep)
    values = np.full(sweep.shape, np.nan) if values is None else values
    if categories := categories_of(field.attributes):
        return Panel(title, values, categories=categories)
    units = shown_units(field.attributes.get("units", ""))
    return Panel(title, values, units, scale_for(scale_key, values))
