"""The picture that --plot puts beside a processed volume."""

from pathlib import Path

from polrad.io.maps.files import check_output
from polrad.jobs.loading import completed, open_volume
from polrad.model.settings import Settings
from polrad.plot.figure import save_figure
from polrad.plot.sweep import choose_sweep, sweep_figure


def save_quicklook(volume_path: Path, png_path: Path) -> None:
    """The lowest sweep, in whichever fields the file has; a raw volume is processed in memory."""
    check_output(png_path, [volume_path])
    source = open_volume([volume_path], Settings())
    if not source.fields:
        source = completed(source, "process", Settings())
    save_figure(sweep_figure(source, choose_sweep(source, None)), png_path)
