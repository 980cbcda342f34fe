SELECT
    component,
    carrier,
    sum(capital_cost_eur) AS capital_cost_eur,
    sum(variable_cost_eur) AS variable_cost_eur,
    sum(capital_cost_eur + variable_cost_eur) AS total_cost_eur
FROM costs
GROUP BY component, carrier
ORDER BY component, carrier
