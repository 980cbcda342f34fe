"""The network of a scenario, after clustering and resampling."""

from functools import partial

from flowassets.results.schema.definition import (
    BUS,
    LINE,
    LINK,
    LINK_KIND,
    SNAPSHOT,
    TRANSFORMER,
    ZONE,
    Stage,
    added,
    added_table,
    flag,
    integer,
    number,
    table,
    text,
)

_table = partial(table, Stage.NETWORK)
_BRANCH = {
    "bus0": text("Bus where a positive flow starts"),
    "bus1": text("Bus where a positive flow ends"),
    "existing_mw": number("Capacity before expansion"),
    "is_extendable": flag("Whether the plan may change the capacity"),
    "has_maximum": added(flag("Whether the network limits that; if not, the maxima under grid apply")),
}

TABLES = (
    _table(
        "snapshots",
        "The time steps.",
        **SNAPSHOT,
        label=text("The snapshot as the network names it"),
        cost_weight_h=number("Weight of the snapshot's variable costs"),
        storage_weight_h=added(number("Hours for which storage charges or discharges in it")),
    ),
    added_table(
        _table(
            "averaging",
            "What the snapshots keep of the source network's peak load and nights.",
            peak_load_mw=number("Highest electrical load of the source, averaged over these snapshots"),
            source_peak_load_mw=number("The same in the source's own snapshots"),
            night_pct=number("Share of the time in which solar is below 2 % of its best; NULL without solar"),
            source_night_pct=number("The same in the source's own snapshots"),
            finding=text("What the snapshots average away; NULL if they keep both"),
            remedy=text("The setting that keeps both"),
            snapshots_needed=integer("The snapshots under that setting"),
        )
    ),
    _table(
        "buses",
        "All buses, of electricity and of other carriers.",
        **BUS,
        carrier=text("What flows at the bus"),
        is_electricity=flag("Whether the bus belongs to the electricity grid"),
        country=text("Country, where the network gives one"),
        zone=text("Synchronous zone of an electricity bus"),
        v_nom_kv=number("Nominal voltage"),
        x=number("Longitude, or whatever the network uses for x"),
        y=number("Latitude, or whatever the network uses for y"),
    ),
    _table(
        "bus_map",
        "Where clustering put each bus of the source network.",
        source_bus=text("Bus of the source network"),
        **BUS,
    ),
    added_table(
        _table(
            "network_changes",
            "The study's `changes`, as they were made.",
            position=integer("Order in which they were made, from 1"),
            setting=text("Its place in the study, such as changes.2"),
            component=text("Kind of component, as PyPSA spells it"),
            description=text("The change in words"),
            touched=integer("How many components it touched"),
            names=text("Their names, as a JSON list"),
        )
    ),
    _table(
        "lines",
        "AC lines before expansion.",
        **LINE,
        **_BRANCH,
        **ZONE,
        length_km=number("Length"),
        r_ohm=number("Series resistance"),
        x_ohm=number("Series reactance"),
        b_siemens=number("Shunt susceptance"),
    ),
    _table("transformers", "Transformers before expansion.", **TRANSFORMER, **_BRANCH),
    _table(
        "links",
        "HVDC links and converters, such as electrolysers, before expansion. Processes are among them.",
        **LINK,
        **_BRANCH,
        carrier=text("Carrier of the link"),
        is_hvdc=flag("Whether the link counts as transmission"),
        twin_of=text("The link whose reverse direction this one is, and whose capacity it shares"),
        length_km=number("Length"),
        **LINK_KIND,
    ),
    _table(
        "carriers",
        "The carriers that the network declares.",
        carrier=text("Name of the carrier"),
        label=text("Its name for readers"),
        colour=text("Its colour in the network"),
        co2_t_per_mwh=number("Emissions by primary energy"),
    ),
    _table(
        "demand",
        "Load at each bus that has any.",
        **SNAPSHOT,
        **BUS,
        load_mw=number("Sum of the loads at the bus"),
        is_electrical=flag(
            "Whether it counts as electrical load: on the grid or on a low-voltage bus below it"
        ),
    ),
)
