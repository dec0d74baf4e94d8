from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

from polrad.io.store.chunks import Chunked, Scatter, write_chunks


@pytest.mark.parametrize("is_ordered", [True, False])
@pytest.mark.parametrize(("shape", "chunk"), [((25, 31), (6, 8)), ((775,), (64,))])
def test_scattered_values_are_read_back_by_hdf5(tmp_path, shape, chunk, is_ordered):
    random = np.random.default_rng(0)
    flat = random.permutation(np.r_[0:90:2, 500:775:3]).astype(np.int32)
    flat = np.sort(flat) if is_ordered else flat
    scatter, expected, variables = Scatter(flat, shape, chunk), {}, []
    with h5py.File(tmp_path / "file.h5", "w") as file, ThreadPoolExecutor(3) as pool:
        for number, dtype in enumerate(["i1", "i2", "f4", "f8"] * 3):
            codes = random.uniform(0, 127, len(flat)).astype(dtype)
            expected[name := str(number)] = np.full(shape, -1, dtype)
            expected[name].put(flat, codes)
            packing = {"chunks": chunk, "compression": "gzip", "shuffle": True}
            dataset = file.create_dataset(name, shape, dtype, fillvalue=-1, **packing)
            variables.append(Chunked(dataset, scatter.chunks(codes, -1), -1))
        write_chunks(variables, pool)
    with h5py.File(tmp_path / "file.h5") as file:
        for name, values in expected.items():
            np.testing.assert_array_equal(file[name][...], values)
