CREATE TABLE pages.details AS
WITH reactive AS (
    SELECT scenario, flow_model,
        sum(capacitive_mvar) AS capacitive_mvar, sum(inductive_mvar) AS inductive_mvar,
        sum(annual_cost_eur) AS reactive_cost_eur
    FROM reactive_capacity GROUP BY ALL
)
FROM price_summary
JOIN fictitious_losses USING (scenario, flow_model)
JOIN model_sizes USING (scenario, flow_model)
LEFT JOIN reactive USING (scenario, flow_model);

CREATE TABLE pages.origin AS
SELECT scenario, input_checksum, package_versions, written_at FROM provenance ORDER BY written_at DESC;

CREATE TABLE pages.grid_buses AS SELECT scenario, bus, x, y FROM buses WHERE is_electricity ORDER BY zone, bus;

-- About forty bins, each a multiple of 10 km wide.
CREATE TABLE pages.lengths AS
WITH binned AS (
    SELECT scenario, length_km, 10 * greatest(1, round(max(length_km) OVER (PARTITION BY scenario) / 400)) AS width_km
    FROM lines
)
SELECT scenario, width_km, (floor(length_km / width_km) + 0.5) * width_km AS middle_km, count(*) AS lines,
    bool_or(length_km > 0) AS has_length
FROM binned GROUP BY ALL;

CREATE TABLE pages.additions AS
WITH single_rows AS (
    SELECT scenario, flow_model, name, origin, any_value(shadow_price) AS shadow_price
    FROM shadow_prices GROUP BY ALL HAVING count(*) = 1
)
FROM added_constraints LEFT JOIN single_rows USING (scenario, flow_model, name, origin)
ORDER BY origin DESC, name;

CREATE TABLE pages.iterations AS
SELECT scenario, flow_model, iteration, grid_fixed, capacity_change_pct, settled,
    (
        SELECT sum(capital_cost_eur + variable_cost_eur) FROM costs_by_iteration AS costs
        WHERE costs.scenario = solves.scenario AND costs.flow_model = solves.flow_model
            AND costs.iteration = solves.iteration
    ) AS total_cost_eur
FROM solves ORDER BY iteration;

CREATE TABLE pages.technology_costs AS
SELECT scenario, flow_model, technology, sum(total_cost_eur) AS value
FROM cost_by_component JOIN technologies USING (scenario, component, carrier)
GROUP BY ALL ORDER BY technology;

CREATE TABLE pages.technology_capacities AS
SELECT scenario, flow_model, technology,
    CASE WHEN component IN ('line', 'hvdc_link') THEN 'TW km added' WHEN component = 'store' THEN 'GWh' ELSE 'GW' END AS unit,
    sum(coalesce(expansion_twkm, capacity_mw / 1e3, capacity_mwh / 1e3)) AS value
FROM capacity_by_carrier JOIN technologies USING (scenario, component, carrier)
GROUP BY ALL ORDER BY unit, technology;

CREATE TABLE pages.technology_energies AS
SELECT scenario, flow_model, technology, 'GWh' AS unit, sum(supplied_mwh) / 1e3 AS value
FROM energy_by_carrier JOIN technologies USING (scenario, component, carrier)
GROUP BY ALL ORDER BY technology;

CREATE TABLE pages.correlations AS
SELECT scenario, flow_model, other_model, technology, component, correlation
FROM capacity_correlation JOIN technologies USING (scenario, component, carrier)
WHERE units > 2 ORDER BY technology, component;

-- A link or process counts at the bus that it feeds, as a fuel cell does. Generators of a terawatt and more
-- that nobody planned stand for load shedding or an unlimited supply, and would hide all others.
CREATE TABLE pages.map_capacities AS
SELECT scenario, flow_model, coalesce(bus1, bus) AS site, technology, sum(capacity_mw) AS capacity_mw
FROM capacities
JOIN technologies USING (scenario, component, carrier)
LEFT JOIN (SELECT scenario, if(is_process, 'process', 'link') AS component, link AS name, bus1 FROM links)
    USING (scenario, component, name)
WHERE component IN ('generator', 'storage_unit', 'link', 'process')
    AND capacity_mw > 1e-2 AND isfinite(capacity_mw) AND (is_extendable OR capacity_mw < 1e6)
GROUP BY ALL ORDER BY technology, site;

CREATE TABLE pages.map_branches AS
WITH ends AS (
    SELECT scenario, 'line' AS component, line AS name, bus0, bus1 FROM lines
    UNION ALL
    SELECT scenario, 'hvdc_link', link, bus0, bus1 FROM links WHERE is_hvdc
)
SELECT scenario, flow_model, component, name, bus0, bus1, existing_mw, capacity_mw
FROM capacities JOIN ends USING (scenario, component, name)
WHERE capacity_mw > 1e-2 ORDER BY name;

CREATE TABLE pages.price_curves AS
SELECT scenario, flow_model,
    list(exceeded_pct ORDER BY exceeded_pct) AS x, list(price_eur_per_mwh ORDER BY exceeded_pct) AS y
FROM price_duration GROUP BY ALL;

CREATE TABLE pages.difference_curves AS
SELECT scenario, flow_model, line_state AS curve,
    list(exceeded_pct ORDER BY exceeded_pct) AS x, list(difference_eur_per_mwh ORDER BY exceeded_pct) AS y
FROM price_differences GROUP BY ALL ORDER BY curve;

CREATE TABLE pages.flow_curves AS
SELECT scenario, flow_model, source AS curve,
    list(exceeded_pct ORDER BY exceeded_pct) AS x, list(loading_pu ORDER BY exceeded_pct) AS y
FROM flow_duration GROUP BY ALL ORDER BY curve;

CREATE TABLE pages.flow_loss_bins AS
SELECT scenario, flow_model, list(flow_pu) AS x, list(loss_pu) AS y, list(share_pct) AS z
FROM flow_loss_histogram GROUP BY ALL;

CREATE TABLE pages.loss_bins AS
SELECT scenario, flow_model, list(ac_loss_pu) AS x, list(planned_loss_pu) AS y, list(share_pct) AS z
FROM loss_histogram GROUP BY ALL;

CREATE TABLE pages.flow_bins AS
SELECT scenario, flow_model, list(ac_flow_pu) AS x, list(planned_flow_pu) AS y, list(share_pct) AS z
FROM flow_histogram GROUP BY ALL;

CREATE TABLE pages.angle_bins AS
SELECT scenario, flow_model, list(angle_deg) AS x, list(share_pct) AS y FROM angle_histogram GROUP BY ALL;

CREATE TABLE pages.tangents AS
SELECT scenario, flow_model, any_value(tangents) AS tangents,
    quantile_disc(tangent_step_mw / (capacity_mw * max_loading_pu), 0.5) AS step_pu
FROM line_parameters JOIN solves USING (scenario, flow_model, iteration)
WHERE tangent_step_mw > 0 AND isfinite(capacity_mw) AND capacity_mw * max_loading_pu > 1e-3 GROUP BY ALL;

-- Where there are many zones, those that fail most.
CREATE TABLE pages.zones AS
WITH worst AS (
    SELECT scenario, zone FROM zone_convergence SEMI JOIN lines USING (scenario, zone)
    GROUP BY scenario, zone
    QUALIFY row_number() OVER (PARTITION BY scenario ORDER BY max(failed_pct) DESC, zone) <= 12
)
FROM zone_convergence SEMI JOIN worst USING (scenario, zone) ORDER BY zone;

CREATE TABLE pages.failures AS
FROM failure_angles JOIN (SELECT scenario, line, bus0, bus1, length_km FROM lines) USING (scenario, line)
QUALIFY row_number() OVER (PARTITION BY scenario, flow_model ORDER BY peak_angle_deg DESC, line) <= 3
ORDER BY peak_angle_deg DESC;

CREATE TABLE pages.length_classes AS
SELECT DISTINCT scenario, length_class, share_pct FROM line_length_classes;

CREATE TABLE pages.compensation AS
FROM reactive_capacity WHERE capacitive_mvar + inductive_mvar > 0
QUALIFY row_number() OVER (PARTITION BY scenario, flow_model ORDER BY capacitive_mvar + inductive_mvar DESC, bus) <= 30
ORDER BY capacitive_mvar + inductive_mvar DESC;

CREATE TABLE pages.margins AS
SELECT scenario, flow_model, finding,
    list(line) AS lines, list(base_loading_pu) AS x, list(post_outage_loading_pu) AS y
FROM security_margins GROUP BY ALL ORDER BY finding;

CREATE TABLE pages.worst_outages AS
FROM outages WHERE worst_loading_pu IS NOT NULL
QUALIFY row_number() OVER (PARTITION BY scenario, flow_model ORDER BY worst_loading_pu DESC, line) <= 10
ORDER BY worst_loading_pu DESC;

CREATE TABLE pages.splitting AS
SELECT scenario, flow_model, list(line ORDER BY line) AS lines FROM outages WHERE splits_grid GROUP BY ALL;
