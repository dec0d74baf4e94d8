"""Fields that are computed in memory."""

from polrad.jobs.loading import completed, open_volume
from polrad.model.settings import Settings


def test_completing_and_warning_leave_the_source_as_it_was(tiny_file):
    source = open_volume([tiny_file], Settings())
    before = list(source.volume.warnings)
    done = completed(source, "rainrate", Settings()).warned("one", "one")
    assert done.rate_names and done.volume.warnings.count("one") == 1
    assert (source.fields, source.volume.warnings) == ({}, before)
