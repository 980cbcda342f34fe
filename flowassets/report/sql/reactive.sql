-- Voltages and reactive power, in the AC check and as planned.

CREATE TABLE reactive.bus_voltages AS
SELECT ranges.*, coalesce(capacity_mvar, 0) AS compensation_mvar,
    greatest(v_min_pu - lowest_v_pu, highest_v_pu - v_max_pu) > 1e-4 AS leaves_band
FROM ac_voltage_ranges AS ranges LEFT JOIN compensation USING (scenario, flow_model, bus)
WHERE lowest_v_pu IS NOT NULL;

CREATE TABLE reactive.voltage_summary AS
SELECT scenario, flow_model,
    min(lowest_v_pu) AS lowest_v_pu, max(highest_v_pu) AS highest_v_pu,
    count(*) FILTER (leaves_band) AS buses_outside_band,
    count(*) FILTER (shortfall_mvar > 0) AS buses_short, sum(shortfall_mvar) AS shortfall_mvar,
    nullif(sum(compensation_mvar), 0) AS compensation_mvar
FROM reactive.bus_voltages GROUP BY ALL;
