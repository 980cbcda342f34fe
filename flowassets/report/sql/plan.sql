-- The plans in the table "shown", in detail. Only their series are read.

-- Joins run as they are written, with the series on the left. DuckDB underestimates the rows of a folder's
-- views, and would hold a whole series in memory to match it with a few rows.
SET disabled_optimizers = 'join_order,build_side_probe_side';

CREATE MACRO of_shown(source) AS TABLE FROM query_table(source) SEMI JOIN shown USING (scenario, flow_model);

CREATE TABLE converters AS
SELECT scenario, if(is_process, 'process', 'link') AS component, link AS name, carrier, bus0, bus1
FROM links WHERE NOT is_hvdc;

CREATE TABLE loads AS
SELECT scenario, bus, snapshot, load_mw FROM demand WHERE is_electrical;

-- The buses of the grid, and the low-voltage buses below them, each with its place on the grid.
CREATE TABLE power_buses AS
SELECT scenario, bus, bus AS site FROM verdict.buses
UNION ALL
SELECT scenario, bus1, min(bus0)
FROM converters
SEMI JOIN (SELECT scenario, bus AS bus0 FROM verdict.buses) USING (scenario, bus0)
SEMI JOIN (SELECT scenario, bus AS bus1 FROM loads EXCEPT SELECT scenario, bus FROM verdict.buses) USING (scenario, bus1)
GROUP BY ALL;

-- Converters with one end in the power system: those that feed it, and those that draw on it.
CREATE TABLE power_converters AS
SELECT converters.*, coalesce(fed.site, drawn.site) AS site, fed.site IS NOT NULL AS is_supply
FROM converters
LEFT JOIN power_buses AS drawn ON (drawn.scenario, drawn.bus) = (converters.scenario, bus0)
LEFT JOIN power_buses AS fed ON (fed.scenario, fed.bus) = (converters.scenario, bus1)
WHERE (fed.site IS NULL) <> (drawn.site IS NULL);

-- Of every plan, for the maps of differences.
CREATE TABLE sizes AS
SELECT scenario, flow_model, component, name, capacities.bus, technologies.technology,
    least(existing_mw, capacity_mw) AS existing_mw, coalesce(added_mw, 0) AS new_mw
FROM capacities
JOIN technologies USING (scenario, component, carrier)
LEFT JOIN additions USING (scenario, flow_model, component, name)
WHERE capacity_mw > 1e-3;

-- Such sizes, each with its place on the grid. An existing terawatt stands for load shedding or an unlimited
-- supply, and would hide all others.
CREATE MACRO on_sites(source) AS TABLE
SELECT *, if(is_supply AND existing_mw < 1e6, existing_mw, 0) AS supply_mw
FROM (
    SELECT own.*, site, true AS is_supply FROM query_table(source) AS own JOIN power_buses USING (scenario, bus)
    WHERE component IN ('generator', 'storage_unit')
    UNION ALL
    SELECT own.*, site, is_supply
    FROM query_table(source) AS own JOIN power_converters USING (scenario, component, name)
);

CREATE TABLE plan.site_capacities AS
SELECT scenario, flow_model, site, technology, sum(supply_mw) AS existing_mw, sum(new_mw) AS new_mw
FROM on_sites(sizes) GROUP BY ALL HAVING sum(new_mw) > 0 OR bool_or(is_supply AND existing_mw BETWEEN 1e-3 AND 1e6)
ORDER BY ALL;

CREATE TABLE all_corridors AS
SELECT scenario, component, name, least(bus0, bus1) AS bus0, greatest(bus0, bus1) AS bus1
FROM (
    SELECT scenario, 'line' AS component, line AS name, bus0, bus1 FROM lines
    UNION ALL SELECT scenario, 'hvdc_link', link, bus0, bus1 FROM links WHERE is_hvdc
    UNION ALL SELECT scenario, 'transformer', transformer, bus0, bus1 FROM transformers
)
SEMI JOIN (SELECT scenario, bus AS bus0 FROM verdict.buses) USING (scenario, bus0)
SEMI JOIN (SELECT scenario, bus AS bus1 FROM verdict.buses) USING (scenario, bus1);

-- Those that a map draws.
CREATE TABLE corridors AS FROM all_corridors WHERE component <> 'transformer';

-- The largest, as the map draws them, and the three largest of each kind in any case.
CREATE TABLE plan.reinforcements AS
WITH sums AS (
    SELECT scenario, component, all_corridors.bus0, all_corridors.bus1,
        sum(added_mw) AS added_mw, sum(existing_mw) AS existing_mw, sum(annual_cost_eur) AS annual_cost_eur,
        nullif(max(length_km), 0) AS length_km, bool_or(is_at_maximum) AS is_at_maximum,
        list(name ORDER BY name) FILTER (added_mw > 0) AS names,
        sum(circuits_after - circuits_before) FILTER (grid_whole_circuits) AS added_circuits
    FROM of_shown(sizes)
    JOIN all_corridors USING (scenario, component, name)
    JOIN (SELECT scenario, grid_whole_circuits FROM verdict.settings) USING (scenario)
    LEFT JOIN additions USING (scenario, flow_model, component, name)
    LEFT JOIN circuits USING (scenario, flow_model, component, name)
    GROUP BY ALL HAVING sum(added_mw) > 0
),
largest AS (
    SELECT *, count(*) OVER (PARTITION BY scenario) AS out_of FROM sums
    QUALIFY row_number() OVER (PARTITION BY scenario ORDER BY added_mw DESC, bus0, bus1, component) <= 8
        OR row_number() OVER (PARTITION BY scenario, component ORDER BY added_mw DESC, bus0, bus1) <= 3
)
SELECT *, row_number() OVER (PARTITION BY scenario ORDER BY added_mw DESC, bus0, bus1, component) AS number
FROM largest ORDER BY number;

CREATE TABLE plan.branch_capacities AS
SELECT scenario, flow_model, component, bus0, bus1, sum(existing_mw) AS existing_mw, sum(new_mw) AS new_mw
FROM sizes JOIN corridors USING (scenario, component, name) GROUP BY ALL ORDER BY ALL;

CREATE TABLE plan.congestion AS
SELECT scenario, component, corridors.bus0, corridors.bus1,
    coalesce(100 * max(congested_h / nullif(hours, 0)), 0) AS congested_pct,
    coalesce(100 * max(angle_limited_h / nullif(hours, 0)), 0) AS angle_limited_pct,
    coalesce(sum(rent_eur), 0) AS rent_eur
FROM of_shown(congestion_rents) JOIN corridors USING (scenario, component, name)
JOIN verdict.size USING (scenario)
SEMI JOIN (FROM sizes WHERE existing_mw + new_mw > 0) USING (scenario, flow_model, component, name)
GROUP BY ALL ORDER BY congested_pct DESC, rent_eur DESC;

CREATE TABLE plan.largest_plants AS
SELECT *, count(*) OVER (PARTITION BY scenario) AS out_of FROM of_shown(additions) WHERE NOT is_branch
QUALIFY row_number() OVER (PARTITION BY scenario ORDER BY annual_cost_eur DESC, name) <= 10
    AND abs(annual_cost_eur) > 1e-4 * sum(abs(annual_cost_eur)) OVER (PARTITION BY scenario)
ORDER BY annual_cost_eur DESC, name;

CREATE TABLE plan.emissions AS
SELECT scenario, coalesce(technology, carrier) AS technology, sum(co2_t) AS value
FROM of_shown(emissions) LEFT JOIN technologies USING (scenario, component, carrier)
GROUP BY ALL HAVING abs(value) >= 0.01 ORDER BY value DESC;

-- Buses of CO2 count tonnes, and have the chart of emissions.
CREATE TABLE plan.balance AS
WITH bus_carriers AS (
    SELECT scenario, carrier AS bus_carrier, bool_or(site IS NOT NULL) AS is_power
    FROM buses LEFT JOIN power_buses USING (scenario, bus)
    WHERE NOT regexp_matches(carrier, 'co2|emission', 'i') GROUP BY ALL
)
SELECT scenario, is_power, if(is_power, 'Electricity', bus_carrier) AS balance,
    CASE
        WHEN component IN ('line', 'transformer', 'hvdc_link') THEN 'Grid losses'
        WHEN component = 'load' THEN if(carrier = 'load', 'Load', 'Load: ' || carrier)
        ELSE coalesce(technologies.technology, carrier)
    END AS technology,
    sum(energy_mwh) AS value
FROM of_shown(energy_balance)
JOIN bus_carriers USING (scenario, bus_carrier)
LEFT JOIN technologies USING (scenario, component, carrier)
GROUP BY ALL ORDER BY value DESC;

CREATE TABLE plan.earnings AS
FROM of_shown(market_values) JOIN technologies USING (scenario, component, carrier)
WHERE market_value_eur_per_mwh IS NOT NULL AND capacity_factor_pct > 0.05 AND component <> 'store'
QUALIFY row_number() OVER (PARTITION BY scenario ORDER BY revenue_eur DESC, technology) <= 12
ORDER BY revenue_eur DESC;

CREATE TABLE power_prices AS
SELECT scenario, bus, snapshot, weight_h, price_eur_per_mwh, load_shed_mw
FROM of_shown(prices) SEMI JOIN power_buses USING (scenario, bus);

CREATE TABLE plan.bus_prices AS
SELECT scenario, bus, sum(price_eur_per_mwh * weight_h) / sum(weight_h) AS price_eur_per_mwh
FROM power_prices SEMI JOIN verdict.buses USING (scenario, bus)
WHERE isfinite(price_eur_per_mwh) AND weight_h > 0 GROUP BY ALL ORDER BY bus;

-- The hardest week is the one in which the load is dearest at nodal prices, as it is where load is shed.
-- Where a week has few snapshots, those around it make up twelve.
CREATE TABLE plan.week AS
WITH totals AS (
    SELECT scenario, snapshot, coalesce(sum(load_mw), 0) AS load_mw, sum(load_shed_mw) AS shed_mw,
        coalesce(sum(load_mw * price_eur_per_mwh), 0) AS eur_per_h
    FROM power_prices LEFT JOIN loads USING (scenario, bus, snapshot) GROUP BY ALL
),
-- What a network's own shedding generators cover is in their dispatch already.
shedding AS (
    SELECT scenario, sum(total_cost_eur) FILTER (component = 'load_shedding') > 1e-6 * sum(total_cost_eur) AS is_shed
    FROM of_shown(cost_by_component) GROUP BY ALL
),
-- A snapshot lasts as long as storage runs in it, however far away the next one is.
steps AS (
    SELECT *, coalesce(storage_weight_h, weight_h) AS storage_h,
        if(max(storage_h) OVER (PARTITION BY scenario) > 0, storage_h, 1) AS step_h
    FROM totals JOIN snapshots USING (scenario, snapshot)
),
clock AS (
    SELECT *, sum(step_h) OVER (PARTITION BY scenario ORDER BY snapshot) - step_h AS hour FROM steps
),
weeks AS (
    SELECT scenario, snapshot AS opening, max(snapshot) OVER week AS closing,
        round(sum(eur_per_h * step_h) OVER week / greatest(168, sum(step_h) OVER week), 2) AS mean_eur_per_h,
        max(snapshot) OVER (PARTITION BY scenario) AS final
    FROM clock
    WINDOW week AS (PARTITION BY scenario ORDER BY hour RANGE BETWEEN CURRENT ROW AND 167.99 FOLLOWING)
),
hardest AS (
    SELECT scenario, opening, closing, greatest(12, closing - opening + 1) AS length,
        greatest(0, least(opening - (length - (closing - opening + 1)) // 2, final + 1 - length)) AS start
    FROM weeks QUALIFY row_number() OVER (PARTITION BY scenario ORDER BY mean_eur_per_h DESC, opening) = 1
)
SELECT scenario, snapshot, time, step_h, load_mw, if(is_shed, shed_mw, 0) AS shed_mw,
    snapshot BETWEEN opening AND closing AS is_hardest
FROM clock JOIN hardest USING (scenario) JOIN shedding USING (scenario)
WHERE snapshot BETWEEN start AND start + least(length, 2016) - 1
ORDER BY snapshot;

CREATE TABLE shown_weeks AS SELECT scenario, flow_model, snapshot FROM plan.week JOIN shown USING (scenario);

CREATE MACRO in_week(source) AS TABLE FROM query_table(source) JOIN shown_weeks USING (scenario, flow_model, snapshot);

CREATE TABLE plan.week_dispatch AS
WITH injections AS (
    SELECT scenario, snapshot, component, carrier, power_mw
    FROM in_week(dispatch) SEMI JOIN power_buses USING (scenario, bus)
    UNION ALL
    SELECT scenario, snapshot, component, carrier, -if(is_supply, p1_mw, p0_mw)
    FROM (SELECT *, if(is_process, 'process', 'link') AS component, link AS name FROM in_week(link_flows))
    JOIN power_converters USING (scenario, component, name)
),
sums AS (
    SELECT scenario, technology, snapshot, coalesce(sum(power_mw), 0) AS power_mw
    FROM injections JOIN technologies USING (scenario, component, carrier) GROUP BY ALL
)
SELECT scenario, technology, list(power_mw ORDER BY snapshot) AS power_mw
FROM sums GROUP BY scenario, technology ORDER BY sum(abs(sums.power_mw)) DESC, technology;

-- Storage that is charged from the power system.
CREATE TABLE plan.week_storage AS
WITH charged AS (
    SELECT scenario, bus FROM power_buses
    UNION
    SELECT scenario, bus1 FROM power_converters WHERE NOT is_supply
),
sums AS (
    SELECT scenario, technology, snapshot, coalesce(sum(level_mwh), 0) AS level_mwh, sum(capacity_mwh) AS capacity_mwh
    FROM in_week(storage_levels)
    SEMI JOIN charged USING (scenario, bus)
    JOIN technologies USING (scenario, component, carrier)
    JOIN (SELECT scenario, component, name, capacity_mwh FROM of_shown(capacities)) USING (scenario, component, name)
    WHERE isfinite(capacity_mwh) AND capacity_mwh > 0 GROUP BY ALL
)
SELECT scenario, technology, max(capacity_mwh) AS capacity_mwh, max(level_mwh) - min(level_mwh) AS swing_mwh,
    list(level_mwh ORDER BY snapshot) AS levels_mwh
FROM sums GROUP BY ALL ORDER BY swing_mwh DESC, technology;

CREATE TABLE plan.completions AS
SELECT scenario, flow_model, coalesce(technology, carrier) AS technology, sum(annual_cost_eur) AS value
FROM completions LEFT JOIN technologies USING (scenario, component, carrier) GROUP BY ALL ORDER BY ALL;

CREATE TABLE plan.largest_completions AS
SELECT completions.*, coalesce(technology, carrier) AS technology
FROM completions LEFT JOIN technologies USING (scenario, component, carrier)
QUALIFY row_number() OVER (PARTITION BY scenario, flow_model ORDER BY annual_cost_eur DESC, name) <= 3
ORDER BY annual_cost_eur DESC, name;

CREATE TABLE plan.stress_shedding AS
SELECT scenario, stress_test, bus, sum(shed_mw * weight_h) AS value
FROM of_shown(stress_test_shedding) GROUP BY ALL ORDER BY stress_test, value DESC, bus;

RESET disabled_optimizers;
