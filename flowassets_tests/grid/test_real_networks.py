import pandas as pd
import pytest

from flowassets.electrical import topology
from flowassets.grid import read_network
from flowassets.grid.clustering import min_clusters
from flowassets.grid.normalise import normalise
from flowassets_tests.grid.networks import busmap, shaped

# Electricity buses, the fewest clusters, and a size to try.
NETWORKS = {
    "central-europe-512.nc": (512, 12, {"clusters": 40, "resolution": "6h"}),
    "europe-100-sample.nc": (100, 37, {"clusters": 37}),
    "europe-20-week.nc": (20, 11, {"clusters": 12, "segments": 20}),
    "europe-50-24h.nc": (50, 37, {"clusters": 40, "resolution": "168h"}),
    "france-50.nc": (50, 1, {"clusters": 5, "segments": 30}),
    "germany-5.nc": (5, 1, {"clusters": 1, "resolution": "48h"}),
    "morocco-14.nc": (14, 2, {"clusters": 4, "resolution": "24h"}),
    "netherlands-unclustered.nc": (386, 2, {"clusters": 300, "resolution": "3h"}),
    "pypsa-eur-37.nc": (37, 37, {"clusters": 37, "resolution": "24h"}),
    "pypsa-eur-64.h5": (64, 37, {"clusters": 45}),
    "radial-4.nc": (4, 4, {"clusters": 4, "resolution": "5h"}),
    "rts-one-snapshot.nc": (73, 1, {"clusters": 60}),
    "scigrid-de.nc": (585, 1, {"clusters": 20, "resolution": "4h"}),
    "sector-single-node.nc": (1, 1, {"clusters": 1, "resolution": "12h"}),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_real_networks_keep_their_totals_countries_and_zones(real_networks, name):
    buses, fewest, size = NETWORKS[name]
    n = read_network(real_networks / name)
    assert (len(topology.electricity_buses(n)), min_clusters(n)) == (buses, fewest)
    result = shaped(n, **size)
    assert len(topology.electricity_buses(result)) == size["clusters"]
    assert set(busmap(result).values()) == set(result.buses.index)
    assert result.generators.p_set.isna().all()
    assert result.generators_t.p_set.empty
    assert (result.lines.x > 0).all()
    clean = normalise(n)
    regions = pd.DataFrame({"zone": topology.zones(clean), "country": topology.countries(clean)})
    regions = regions[regions.zone.notna() & (clean.buses.carrier[regions.index] == "AC")]
    assert (regions.groupby(busmap(result)).nunique() <= 1).all(axis=None)
