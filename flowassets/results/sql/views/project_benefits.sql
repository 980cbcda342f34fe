WITH projects AS (
    SELECT scenario, flow_model, project,
        if(
            count(*) = 1,
            any_value(component || ' ' || name || ' (' || concat_ws(' – ', bus, bus1) || ')'),
            string_agg(component || ' ' || name, ', ' ORDER BY component, name)
        ) AS assets,
        count(*) AS asset_count,
        sum(added_mw) AS added_mw,
        sum(added_mwh) AS added_mwh,
        sum(annual_cost_eur) AS annual_cost_eur,
        if(bool_or(overnight_cost_eur IS NULL AND project_assets.annual_cost_eur <> 0), NULL, sum(overnight_cost_eur))
            AS overnight_cost_eur,
        bool_or(coalesce(added_mw, added_mwh) > 0) AS is_built
    FROM project_assets
    GROUP BY scenario, flow_model, project
),
changes AS (
    SELECT scenario, flow_model, without.project,
        whole.operating_cost_eur - without.operating_cost_eur AS running_cost_eur,
        whole.co2_t - without.co2_t AS co2_t,
        whole.curtailed_mwh - without.curtailed_mwh AS curtailed_mwh,
        whole.losses_mwh - without.losses_mwh AS losses_mwh,
        whole.load_shed_mwh - without.load_shed_mwh AS load_shed_mwh,
        whole.shedding_cost_eur - without.shedding_cost_eur AS shedding_cost_eur,
        coalesce(without.failure, whole.failure) AS failure
    FROM project_operation AS without
    JOIN (FROM project_operation WHERE project = '(whole plan)') AS whole USING (scenario, flow_model)
)
-- A project of which the plan builds nothing changes nothing, and takes no solve.
SELECT
    scenario,
    flow_model,
    project,
    assets,
    asset_count,
    added_mw,
    added_mwh,
    annual_cost_eur,
    overnight_cost_eur,
    if(is_built, running_cost_eur, 0) AS running_cost_change_eur,
    if(is_built, co2_t, 0) AS co2_change_t,
    if(is_built, curtailed_mwh, 0) AS curtailment_change_mwh,
    if(is_built, losses_mwh, 0) AS losses_change_mwh,
    if(is_built, load_shed_mwh, 0) AS load_shed_change_mwh,
    if(is_built, shedding_cost_eur, 0) AS shedding_cost_change_eur,
    0 - running_cost_change_eur - shedding_cost_change_eur AS benefit_eur,
    benefit_eur - annual_cost_eur AS net_benefit_eur,
    benefit_eur / nullif(annual_cost_eur, 0) AS benefit_cost_ratio,
    failure
FROM projects
LEFT JOIN changes USING (scenario, flow_model, project)
