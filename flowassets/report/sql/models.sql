-- What compares the flow models and checks them against AC flow. No table grows with the snapshots.

CREATE TABLE models.details AS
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

CREATE TABLE models.origin AS
SELECT scenario, input_checksum, package_versions, written_at FROM provenance
QUALIFY row_number() OVER (PARTITION BY scenario ORDER BY written_at DESC) = 1;

-- About forty bins, each a multiple of 10 km wide.
CREATE TABLE models.lengths AS
WITH binned AS (
    SELECT scenario, length_km, 10 * greatest(1, round(max(length_km) OVER (PARTITION BY scenario) / 400)) AS width_km
    FROM lines
)
SELECT scenario, width_km, (floor(length_km / width_km) + 0.5) * width_km AS middle_km, count(*) AS lines,
    bool_or(length_km > 0) AS has_length
FROM binned GROUP BY ALL;

CREATE TABLE models.added_constraints AS
WITH single_rows AS (
    SELECT scenario, flow_model, name, origin, any_value(shadow_price) AS shadow_price
    FROM shadow_prices GROUP BY ALL HAVING count(*) = 1
)
FROM added_constraints LEFT JOIN single_rows USING (scenario, flow_model, name, origin)
ORDER BY origin DESC, name;

CREATE TABLE models.iterations AS
SELECT scenario, flow_model, iteration, grid_fixed, capacity_change_pct, total_cost_eur
FROM solves JOIN (
    SELECT scenario, flow_model, iteration, sum(capital_cost_eur + variable_cost_eur) AS total_cost_eur
    FROM costs_by_iteration GROUP BY ALL
) USING (scenario, flow_model, iteration)
ORDER BY iteration;

CREATE TABLE models.technology_costs AS
SELECT scenario, flow_model, technology, sum(total_cost_eur) AS value
FROM cost_by_component JOIN technologies USING (scenario, component, carrier)
GROUP BY ALL ORDER BY technology;

CREATE TABLE models.technology_capacities AS
SELECT scenario, flow_model, technology,
    CASE WHEN component IN ('line', 'hvdc_link') THEN 'MW km' WHEN component = 'store' THEN 'MWh' ELSE 'MW' END AS unit,
    sum(coalesce(1e6 * expansion_twkm, capacity_mw, capacity_mwh)) AS value
FROM capacity_by_carrier JOIN technologies USING (scenario, component, carrier)
GROUP BY ALL ORDER BY unit, technology;

CREATE TABLE models.technology_energies AS
SELECT scenario, flow_model, technology, 'MWh' AS unit, sum(supplied_mwh) AS value
FROM energy_by_carrier JOIN technologies USING (scenario, component, carrier)
GROUP BY ALL ORDER BY technology;

CREATE TABLE models.correlations AS
SELECT scenario, flow_model, technology, min(correlation) AS correlation
FROM capacity_correlation
JOIN technologies USING (scenario, component, carrier)
SEMI JOIN (SELECT scenario, flow_model AS other_model FROM shown) USING (scenario, other_model)
SEMI JOIN additions USING (scenario, component, carrier)
WHERE units > 2 AND flow_model <> other_model AND correlation IS NOT NULL
GROUP BY ALL ORDER BY technology;

CREATE TABLE models.price_curves AS
SELECT scenario, flow_model,
    list(exceeded_pct ORDER BY exceeded_pct) AS x, list(price_eur_per_mwh ORDER BY exceeded_pct) AS y
FROM price_duration GROUP BY ALL;

CREATE TABLE models.difference_curves AS
SELECT scenario, flow_model, line_state AS curve,
    list(exceeded_pct ORDER BY exceeded_pct) AS x, list(difference_eur_per_mwh ORDER BY exceeded_pct) AS y
FROM price_differences GROUP BY ALL ORDER BY curve;

CREATE TABLE models.flow_curves AS
SELECT scenario, flow_model, source AS curve,
    list(exceeded_pct ORDER BY exceeded_pct) AS x, list(loading_pu ORDER BY exceeded_pct) AS y
FROM flow_duration GROUP BY ALL ORDER BY curve;

CREATE TABLE models.flow_loss_bins AS
SELECT scenario, flow_model, list(flow_pu) AS x, list(loss_pu) AS y, list(share_pct) AS z
FROM flow_loss_histogram GROUP BY ALL;

CREATE TABLE models.loss_bins AS
SELECT scenario, flow_model, list(ac_loss_pu) AS x, list(planned_loss_pu) AS y, list(share_pct) AS z
FROM loss_histogram GROUP BY ALL;

CREATE TABLE models.flow_bins AS
SELECT scenario, flow_model, list(ac_flow_pu) AS x, list(planned_flow_pu) AS y, list(share_pct) AS z
FROM flow_histogram GROUP BY ALL;

CREATE TABLE models.angle_bins AS
SELECT scenario, flow_model, list(angle_deg) AS x, list(share_pct) AS y FROM angle_histogram GROUP BY ALL;

CREATE TABLE models.tangents AS
SELECT scenario, flow_model, any_value(tangents) AS tangents,
    quantile_disc(tangent_step_mw / (capacity_mw * max_loading_pu), 0.5) AS step_pu
FROM line_parameters JOIN solves USING (scenario, flow_model, iteration)
WHERE tangent_step_mw > 0 AND isfinite(capacity_mw) AND capacity_mw * max_loading_pu > 1e-3 GROUP BY ALL;

-- Where there are many zones, those that fail most.
CREATE TABLE models.zones AS
WITH worst AS (
    SELECT scenario, zone FROM zone_convergence SEMI JOIN lines USING (scenario, zone)
    GROUP BY scenario, zone
    QUALIFY row_number() OVER (PARTITION BY scenario ORDER BY max(failed_pct) DESC, zone) <= 12
)
FROM zone_convergence SEMI JOIN worst USING (scenario, zone) ORDER BY zone;

CREATE TABLE models.failures AS
FROM failure_angles JOIN (SELECT scenario, line, bus0, bus1, length_km FROM lines) USING (scenario, line)
QUALIFY row_number() OVER (PARTITION BY scenario, flow_model ORDER BY peak_angle_deg DESC, line) <= 3
ORDER BY peak_angle_deg DESC;

CREATE TABLE models.length_classes AS
SELECT DISTINCT scenario, length_class, share_pct FROM line_length_classes;

CREATE TABLE models.compensation AS
FROM of_shown(reactive_capacity) WHERE capacitive_mvar + inductive_mvar > 0
QUALIFY row_number() OVER (PARTITION BY scenario, flow_model ORDER BY capacitive_mvar + inductive_mvar DESC, bus) <= 30
ORDER BY capacitive_mvar + inductive_mvar DESC;

CREATE TABLE models.margins AS
SELECT scenario, flow_model, finding,
    list(line) AS lines, list(base_loading_pu) AS x, list(post_outage_loading_pu) AS y
FROM security_margins GROUP BY ALL ORDER BY finding;

-- An earlier release checked only the outages of lines, and only linearly.
CREATE TABLE models.worst_outages AS
WITH checked AS (
    FROM of_shown(branch_outages)
    UNION ALL BY NAME
    SELECT scenario, flow_model, 'line' AS component, line AS name, 'line' AS worst_component,
        worst_line AS worst_name, worst_loading_pu, overloaded_pct
    FROM of_shown(outages) ANTI JOIN security_summary USING (scenario, flow_model)
),
ends AS (
    SELECT scenario, 'line' AS component, line AS name, bus0, bus1 FROM lines
    UNION SELECT scenario, component, name, bus0, bus1 FROM circuits
)
SELECT *, 100 * worst_loading_pu AS worst_loading_pct
FROM checked
LEFT JOIN ends USING (scenario, component, name)
JOIN ends AS worst(scenario, worst_component, worst_name, worst_bus0, worst_bus1)
    USING (scenario, worst_component, worst_name)
QUALIFY row_number() OVER (
    PARTITION BY scenario, flow_model ORDER BY no_ac_flow_pct DESC, worst_loading_pu DESC, name
) <= 10
ORDER BY no_ac_flow_pct DESC, worst_loading_pu DESC, name;

CREATE TABLE models.binding AS
SELECT binding.*, bus0, bus1, circuits_before, circuits_after,
    (failing.component, failing.name) = (binding.component, binding.name) AS is_own
FROM of_shown(binding_outages) AS binding
JOIN circuits USING (scenario, flow_model, component, name)
LEFT JOIN branch_outages AS failing USING (scenario, flow_model, outage)
QUALIFY row_number() OVER (
    PARTITION BY scenario, flow_model ORDER BY shadow_price_eur_per_mw DESC, binding.name, outage
) <= 15
ORDER BY shadow_price_eur_per_mw DESC, binding.name, outage;
