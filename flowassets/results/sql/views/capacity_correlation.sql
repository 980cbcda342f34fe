WITH sizes AS (
    SELECT scenario, flow_model, component, carrier, name, coalesce(capacity_mw, capacity_mwh) AS size
    FROM capacities
    WHERE is_extendable
    QUALIFY period IS NOT DISTINCT FROM max(period) OVER (PARTITION BY scenario)
)
SELECT
    scenario,
    one.flow_model,
    other.flow_model AS other_model,
    component,
    carrier,
    count(*) AS units,
    -- Capacities that differ by less than 0.1 MW are the solver's rounding of a technology left unbuilt.
    CASE WHEN least(stddev_pop(one.size), stddev_pop(other.size)) > 0.1
        THEN corr(one.size, other.size)
    END AS correlation
FROM sizes AS one JOIN sizes AS other USING (scenario, component, carrier, name)
GROUP BY scenario, one.flow_model, other.flow_model, component, carrier
