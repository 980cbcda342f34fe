SELECT
    bus,
    max(if(q_support_mvar < 0, 0, q_support_mvar)) AS capacitive_mvar,
    max(if(q_support_mvar > 0, 0, abs(q_support_mvar))) AS inductive_mvar,
    (capacitive_mvar + inductive_mvar) * getvariable('reactive_cost_eur_per_mvar') AS annual_cost_eur
FROM ac_buses
GROUP BY bus
ORDER BY bus
