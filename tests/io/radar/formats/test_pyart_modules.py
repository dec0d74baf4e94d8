import subprocess
import sys
from io import BytesIO
from pathlib import Path

import numpy as np

from polrad.io.radar.formats.pyart_modules import import_pyart, nexrad_decoder

READ_THEN_IMPORT = """
import sys
from pathlib import Path
from polrad.io.radar.read import read_volume

for path in sys.argv[1:]:
    read_volume([Path(path)])
assert not {"pyart", "matplotlib", "pandas"} & set(sys.modules)
import pyart

for path in sys.argv[1:]:
    assert pyart.io.read(path).fields and callable(pyart.graph.RadarDisplay)
"""


def test_reading_loads_only_the_reader_and_leaves_pyart_whole():
    examples = import_pyart().testing
    paths = examples.NEXRAD_ARCHIVE_MSG31_FILE, examples.CFRADIAL_PPI_FILE, examples.SIGMET_PPI_FILE
    subprocess.run([sys.executable, "-c", READ_THEN_IMPORT, *paths], check=True)


def test_remembered_layouts_decode_what_pyart_decodes():
    pyart = import_pyart()
    content = Path(pyart.testing.NEXRAD_ARCHIVE_MSG31_COMPRESSED_FILE).read_bytes()
    plain = pyart.io.nexrad_level2.NEXRADLevel2File(BytesIO(content))
    own = nexrad_decoder()(BytesIO(content))
    assert type(own) is not type(plain)
    assert len(plain.radial_records) == 120
    np.testing.assert_equal(own.radial_records, plain.radial_records)
    assert own.vcp == plain.vcp
