SELECT
    scenario,
    flow_model,
    line,
    max_loading_pu,
    base_loading_pu,
    post_outage_loading_pu,
    secure_loading_pu,
    CASE
        WHEN NOT is_monitored AND circuits > 0 THEN 'not monitored'
        -- Results of earlier releases lack the column.
        WHEN coalesce(is_overloaded, post_outage_loading_pu > 1.0001) THEN 'too loose'
        WHEN no_ac_flow_pct > 0 THEN 'no AC flow'
        WHEN splits_grid THEN 'splits grid'
        -- Planned losses take up part of the limit, so a congested line's flow stays a little below it.
        WHEN base_loading_pu > 0.9 * max_loading_pu AND post_outage_loading_pu < 0.95
            AND secure_loading_pu > max_loading_pu THEN 'too tight'
        ELSE 'adequate'
    END AS finding,
    coalesce(post_outage_method, 'linear') AS method,
    no_ac_flow_pct,
    outages.period,
    outages.condition
FROM outages JOIN line_parameters USING (scenario, flow_model, line)
WHERE outages.period IS NOT DISTINCT FROM line_parameters.period
    AND outages.condition IS NOT DISTINCT FROM line_parameters.condition
