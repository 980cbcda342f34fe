SELECT
    component,
    carrier,
    sum(existing_mw) AS existing_mw,
    sum(capacity_mw) AS capacity_mw,
    sum(capacity_mwh) AS capacity_mwh,
    -- A line that the plan shrinks adds nothing; it does not offset another's growth.
    sum(if(capacity_mw > existing_mw, capacity_mw - existing_mw, 0) * length_km) / 1e6 AS expansion_twkm
FROM capacities
GROUP BY component, carrier
ORDER BY component, carrier
