SELECT
    scenario,
    flow_model,
    line,
    max_loading_pu,
    base_loading_pu,
    post_outage_loading_pu,
    secure_loading_pu,
    CASE
        WHEN post_outage_loading_pu > 1.0001 THEN 'too loose'
        WHEN splits_grid THEN 'splits grid'
        -- Planned losses take up part of the limit, so a congested line's flow stays a little below it.
        WHEN base_loading_pu > 0.9 * max_loading_pu AND post_outage_loading_pu < 0.95 THEN 'too tight'
        ELSE 'adequate'
    END AS finding
FROM outages JOIN line_parameters USING (scenario, flow_model, line)
