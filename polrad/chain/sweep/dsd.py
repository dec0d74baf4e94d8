"""The drop size fields of one sweep."""

import numpy as np

from polrad.chain.context import Context
from polrad.chain.outputs import Part
from polrad.chain.sweep.echo import Echo
from polrad.model import products
from polrad.model.codes import LIQUID_CLASSES
from polrad.model.notes import Notes, warned
from polrad.retrieve.dsd.methods import retrieve_dsd


def drop_size_fields(context: Context, echo: Echo) -> tuple[list[Part], Notes]:
    """Only in rain: below the melting layer, or below the highest that it might be."""
    settings, position = context.settings, echo.position
    is_warm = ~position.above if position.is_assumed else position.below
    at = np.flatnonzero(echo.is_in(LIQUID_CLASSES) & is_warm)
    dsd = retrieve_dsd(
        echo.dbz[at],
        echo.zdr_db[at],
        band=context.band,
        method=settings.dsd_method,
        elevation_deg=echo.gates.elevation_deg[at],
        temperature_c=echo.position.temperature_c[at],
        mu_lambda=settings.mu_lambda,
        mu=settings.mu,
        canting_deg=settings.canting_deg,
        wavelength_mm=context.wavelength_mm,
    )
    flat = echo.gates.flat[at]
    by_product = (
        (products.D0, dsd.d0_mm),
        (products.DM, dsd.dm_mm),
        (products.MU, dsd.mu),
        (products.SLOPE, dsd.slope_per_mm),
        (products.LOG_N0, dsd.log10_n0),
        (products.LOG_NW, dsd.log10_nw),
        (products.WATER, dsd.water_g_m3),
        (products.RADAR_SIZE, dsd.radar_size_mm),
        (products.DSD_KDP, dsd.kdp_deg_km),
        (products.DSD_FALLBACK, dsd.fallback),
    )
    parts = [Part(product, values, flat, dsd.attributes) for product, values in by_product]
    return parts, warned(*dsd.warnings)
