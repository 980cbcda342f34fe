-- What narrowing.py picks and weights blocks by, and the views that its general rules do not fit.

CREATE TABLE main.shares AS
SELECT scenario, period, condition,
    discounted_years * probability / sum(discounted_years * probability) OVER own AS cost_share,
    years * probability / sum(years * probability) OVER own AS energy_share
FROM main.blocks WINDOW own AS (PARTITION BY scenario);

CREATE TABLE main.horizons AS
SELECT scenario, sum(discounted_years * probability) AS discounted_years, sum(years * probability) AS years
FROM main.blocks GROUP BY ALL;

CREATE TABLE main.shown_blocks AS FROM main.blocks
QUALIFY row_number() OVER (PARTITION BY scenario ORDER BY period DESC, probability DESC, first_snapshot) = 1;

CREATE TABLE main.least_secure AS FROM main.security_summary
QUALIFY row_number() OVER (
    PARTITION BY scenario, flow_model ORDER BY failing_outages DESC, worst_loading_pu DESC, period DESC, condition
) = 1;

CREATE TABLE main.least_accurate AS FROM main.flow_errors
QUALIFY row_number() OVER (
    PARTITION BY scenario, flow_model ORDER BY ac_converged_pct, flow_error_pct DESC, period DESC, condition
) = 1;

CREATE TABLE main.most_loaded AS FROM main.ac_overloading
QUALIFY row_number() OVER (PARTITION BY scenario, flow_model ORDER BY peak_loading_pu DESC, period DESC, condition) = 1;

CREATE TABLE main.most_voltage_faults AS
SELECT scenario, flow_model, period, condition FROM main.outage_voltages GROUP BY scenario, flow_model, period, condition
QUALIFY row_number() OVER (PARTITION BY scenario, flow_model ORDER BY count(*) DESC, period DESC, condition) = 1;

CREATE TABLE main.most_stressed AS FROM main.stress_tests
QUALIFY row_number() OVER (
    PARTITION BY scenario, flow_model, stress_test ORDER BY load_shed_mwh DESC NULLS FIRST, period DESC, condition
) = 1;

CREATE VIEW narrowed.indicators AS
SELECT indicators.* REPLACE (
    total_cost_eur / coalesce(discounted_years, 1) AS total_cost_eur,
    energy_transmitted_twh_km / coalesce(years, 1) AS energy_transmitted_twh_km,
    load_shed_mwh / coalesce(years, 1) AS load_shed_mwh,
    co2_t / coalesce(years, 1) AS co2_t
)
FROM main.indicators LEFT JOIN main.horizons USING (scenario);

CREATE VIEW narrowed.solves AS
SELECT solves.* REPLACE (objective_eur / coalesce(discounted_years, 1) AS objective_eur)
FROM main.solves LEFT JOIN main.horizons USING (scenario);

CREATE VIEW narrowed.true_costs AS
SELECT true_costs.* REPLACE (
    claimed_cost_eur / coalesce(discounted_years, 1) AS claimed_cost_eur,
    completed_cost_eur / coalesce(discounted_years, 1) AS completed_cost_eur,
    operated_cost_eur / coalesce(discounted_years, 1) AS operated_cost_eur,
    ac_cost_eur / coalesce(discounted_years, 1) AS ac_cost_eur,
    completed_load_shed_mwh / coalesce(years, 1) AS completed_load_shed_mwh,
    operated_load_shed_mwh / coalesce(years, 1) AS operated_load_shed_mwh
)
FROM main.true_costs LEFT JOIN main.horizons USING (scenario);

CREATE VIEW narrowed.security_summary AS
SELECT least_secure.* EXCLUDE (period, condition)
    REPLACE (rounding_cost_eur / coalesce(discounted_years, 1) AS rounding_cost_eur)
FROM main.least_secure LEFT JOIN main.horizons USING (scenario);

CREATE VIEW narrowed.flow_errors AS
SELECT least_accurate.* EXCLUDE (period, condition) REPLACE (worst_flow AS flow_error_pct, worst_loss AS loss_error_pct)
FROM main.least_accurate JOIN (
    SELECT scenario, flow_model, max(flow_error_pct) AS worst_flow, max(loss_error_pct) AS worst_loss
    FROM main.flow_errors GROUP BY ALL
) USING (scenario, flow_model);

-- A check may name any snapshot, so all stay. Only those that are shown have a weight.
CREATE VIEW narrowed.snapshots AS
SELECT own.* EXCLUDE (period, condition)
    REPLACE (if(first_snapshot IS NULL OR snapshot - first_snapshot BETWEEN 0 AND shown.snapshots - 1, weight_h, 0) AS weight_h)
FROM main.snapshots AS own LEFT JOIN main.shown_blocks AS shown USING (scenario);

-- What all periods add to each asset.
CREATE VIEW narrowed.investments AS
SELECT * EXCLUDE (period) REPLACE (
    sum(added_mw) OVER asset AS added_mw, sum(added_mwh) OVER asset AS added_mwh,
    sum(added_mvar) OVER asset AS added_mvar, sum(annual_cost_eur) OVER asset AS annual_cost_eur,
    sum(overnight_cost_eur) OVER asset AS overnight_cost_eur
)
FROM main.investments
WINDOW asset AS (PARTITION BY scenario, flow_model, component, name)
QUALIFY period IS NOT DISTINCT FROM max(period) OVER asset;

CREATE VIEW narrowed.free_capacity AS
SELECT * EXCLUDE (period) REPLACE (sum(added_mw) OVER asset AS added_mw, sum(added_mwh) OVER asset AS added_mwh)
FROM main.free_capacity
WINDOW asset AS (PARTITION BY scenario, flow_model, component, name)
QUALIFY period IS NOT DISTINCT FROM max(period) OVER asset;

-- The last period's capacity, against what was there before the first.
CREATE VIEW narrowed.capacities AS
SELECT * EXCLUDE (period) REPLACE (
    if(period IS NULL, existing_mw, least(first(existing_mw) OVER asset, existing_mw)) AS existing_mw,
    if(period IS NULL, existing_mwh, least(first(existing_mwh) OVER asset, existing_mwh)) AS existing_mwh
)
FROM main.capacities
WINDOW asset AS (PARTITION BY scenario, flow_model, component, name ORDER BY period)
QUALIFY period IS NOT DISTINCT FROM max(period) OVER (PARTITION BY scenario);

CREATE VIEW narrowed.circuits AS
SELECT * EXCLUDE (period, condition) REPLACE (
    min(circuits_before) OVER branch AS circuits_before, max(circuits_after) OVER branch AS circuits_after
)
FROM main.circuits
WINDOW branch AS (PARTITION BY scenario, flow_model, component, name)
QUALIFY row_number() OVER (branch ORDER BY post_outage_loading_pu DESC, period DESC, condition) = 1;
