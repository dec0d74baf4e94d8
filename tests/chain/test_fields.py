"""Each job writes the fields that the manual lists, and says how it made them."""

import re
from pathlib import Path

import pytest

from tests.chain.running import Run

BUILDS_ON = {
    "kdp": ["kdp"],
    "attenuation": ["kdp", "attenuation"],
    "flags": ["kdp", "attenuation", "flags"],
    "classify": ["kdp", "attenuation", "classify"],
    "rainrate": ["kdp", "attenuation", "classify", "rainrate"],
    "dsd": ["kdp", "attenuation", "classify", "dsd"],
    "process": ["kdp", "attenuation", "flags", "classify", "rainrate", "dsd"],
}
MANUAL = (Path(__file__).parents[2] / "docs" / "fields.md").read_text("utf-8")


@pytest.mark.parametrize("job", BUILDS_ON)
def test_a_job_writes_the_listed_fields_with_their_methods(tiny_simulation, job):
    rows = re.findall(r"^\| `(\w+)`[^|]*\|[^|]*\|([^|]*)\|$", MANUAL, re.MULTILINE)
    listed = {name for name, jobs in rows if any(f"`{each}`" in jobs for each in BUILDS_ON[job])}
    fields = Run(tiny_simulation.volume, job).fields
    assert set(fields) == listed
    for field in fields.values():
        assert {"method", "coefficients", "references"} <= set(field.attributes)
