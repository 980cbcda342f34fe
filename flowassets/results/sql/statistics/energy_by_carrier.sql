SELECT
    component,
    carrier,
    sum(greatest(power_mw, 0) * weight_h) AS supplied_mwh,
    sum(greatest(-power_mw, 0) * weight_h) AS withdrawn_mwh,
    sum(available_mw * weight_h) AS available_mwh,
    sum((available_mw - power_mw) * weight_h) AS curtailed_mwh
FROM dispatch
GROUP BY component, carrier
ORDER BY component, carrier
