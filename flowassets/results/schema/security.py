"""The final plan of a flow model under outages, and the circuits that it consists of."""

from functools import partial

from flowassets.results.schema.definition import (
    BUS,
    LINE,
    ZONE,
    Stage,
    added,
    added_table,
    count,
    flag,
    integer,
    number,
    table,
    text,
)

_table = partial(table, Stage.AC_FLOW)
_METHOD = "ac if that loading is the AC flow's, linear if it is the linear estimate"
_OUTAGE = {"outage": text("Name of the outage: that of its line, transformer or group")}
_BRANCH = {"component": text("line or transformer"), "name": text("Name of the branch")}
_NO_AC_FLOW = number("Share of the time in which this outage leaves no AC flow; NULL for a linear model")

TABLES = (
    _table(
        "outages",
        "The N-1 check: each line as the one that loses a circuit, and as one that takes up the flow.",
        **LINE,
        circuits=number("Parallel circuits of the line, of which one is lost"),
        splits_grid=flag("Whether losing all of its circuits splits the grid"),
        worst_loading_pu=number("Highest loading of any line after this outage; NULL if it splits the grid"),
        worst_line=text("The line with that loading"),
        worst_snapshot=integer("The snapshot of that loading"),
        overloaded_pct=number("Share of the time in which this outage overloads a line"),
        base_loading_pu=number("This line's highest loading with the grid intact"),
        post_outage_loading_pu=number("This line's highest loading after any outage"),
        secure_loading_pu=number("Loading limit that would just have kept this line within its rating"),
        worst_method=added(text("Of worst_loading_pu: ac for the AC flow, linear for the linear estimate")),
        post_outage_method=added(text("The same of post_outage_loading_pu")),
        no_ac_flow_pct=added(_NO_AC_FLOW),
        is_monitored=added(flag("Whether the line must stay within its rating")),
        is_overloaded=added(flag("Whether an outage takes it beyond its emergency rating")),
    ),
    added_table(
        _table(
            "branch_outages",
            "Each outage of a line, transformer or group, and what it does to the monitored branches.",
            **_OUTAGE,
            component=text("line, transformer or group"),
            name=text("Name of the branch or group"),
            fails=flag("Whether it overloads a branch or leaves no AC flow"),
            worst_loading_pu=number("Highest loading afterwards; NULL if it splits the grid"),
            worst_component=text("line or transformer"),
            worst_name=text("The branch with that loading"),
            worst_snapshot=integer("The snapshot of that loading"),
            method=text(_METHOD),
            overloaded_pct=number("Share of the time in which it overloads a branch"),
            no_ac_flow_pct=_NO_AC_FLOW,
            no_ac_flow_snapshot=integer("The first snapshot without an AC flow"),
            splits_grid=flag("Whether this outage itself splits the grid"),
            cut_off_buses=integer("Buses that it then cuts off"),
            cut_off_load_mw=number("The most that those draw together, storage and links included"),
            cut_off_generation_mw=number("The most that they generate together, likewise"),
        )
    ),
    added_table(
        _table(
            "circuits",
            "The circuits of each line and transformer before and after the plan, and its worst outage.",
            **_BRANCH,
            bus0=text("Bus at one end"),
            bus1=text("Bus at the other end"),
            circuit_mw=number("Rating of one circuit; of the largest, where lines were merged"),
            circuits_before=number("Existing capacity over that rating"),
            circuits_after=number("Planned capacity over that rating"),
            base_loading_pu=number("Highest loading with the grid intact"),
            post_outage_loading_pu=number("Highest loading after any outage"),
            method=text(_METHOD),
            worst_outage=text("The outage of that loading; NULL if none raises it"),
            worst_snapshot=integer("The snapshot of that loading"),
        )
    ),
    added_table(
        _table(
            "binding_outages",
            "Why this line: the outages after which a branch's limit binds in a plan with n_minus_1.",
            **_BRANCH,
            **_OUTAGE,
            binding_h=number("Hours in which the limit binds"),
            shadow_price_eur_per_mw=number("What one more MW of that limit would save over all snapshots"),
        )
    ),
    added_table(
        _table(
            "infeed_losses",
            "The largest loss of infeed in each AC zone, by an HVDC link or a unit of a plant with a "
            "p_nom_mod. It is NULL in a zone that has neither.",
            **ZONE,
            component=text("generator, storage_unit, link or process"),
            name=text("Name of the component"),
            loss_mw=number("The power that the zone loses with it"),
            snapshot=integer("The snapshot of that loss"),
        )
    ),
    added_table(
        _table(
            "outage_voltages",
            "With planned voltages, the buses that an outage takes beyond their band or reactive range.",
            **_OUTAGE,
            **BUS,
            quantity=text("low voltage, high voltage, inductive power or capacitive power"),
            worst_value=number("In per unit or Mvar"),
            limit_value=number("The end of the band or range, in the same unit"),
            worst_snapshot=integer("The snapshot of the worst value"),
            beyond_h=number("Hours beyond the limit"),
        )
    ),
    added_table(
        _table(
            "security_summary",
            "Whether each plan is N-1 secure, what the check covered, and what whole circuits cost.",
            is_secure=flag("Whether the AC flow decided, and no outage fails"),
            method=text("ac, or linear for a model whose plans get only the linear estimate"),
            emergency_rating_pu=number("Loading allowed after an outage"),
            outages=count("Outages checked, those that split the grid included"),
            failing_outages=count("Those that overload a branch or leave no AC flow"),
            splitting_outages=count("Those that split the grid, and so have no flows to check"),
            branches_without_outage=count("Built lines and transformers that security.outages leaves out"),
            unmonitored_branches=count("Those that security.monitored leaves out"),
            worst_loading_pu=number("Highest loading of a monitored branch after any outage"),
            ac_flows=count("Pairs of outage and snapshot for which the AC flow was solved"),
            rounding_cost_eur=number(
                "Objective less that of the last solve before rounding; NULL without any"
            ),
            rounding_cost_pct=number("The same, over that objective"),
        )
    ),
)
