WITH ac AS (
    SELECT scenario, any_value(gap) AS ac_gap,
        sum((capital_cost_eur + variable_cost_eur) * coalesce(discounted_years * probability, 1)) AS ac_cost_eur
    FROM costs
    JOIN (FROM solves WHERE is_final) USING (scenario, flow_model)
    LEFT JOIN (SELECT scenario AS own, period, condition, discounted_years, probability FROM blocks) AS weights
        ON own = scenario AND weights.period IS NOT DISTINCT FROM costs.period
        AND weights.condition IS NOT DISTINCT FROM costs.condition
    WHERE flow_model = 'ac'
    GROUP BY scenario
)
SELECT
    scenario, flow_model, claimed_cost_eur, completed_cost_eur, completed_load_shed_mwh,
    operated_cost_eur, operated_load_shed_mwh, failure, ac_cost_eur,
    -- The two sums of the ac plan's own cost differ in their last digits.
    round(100 * (completed_cost_eur - ac_cost_eur) / nullif(abs(ac_cost_eur), 0), 9) + 0 AS regret_pct,
    regret_pct / 100 < -greatest(1e-5, 2 * (gap + ac_gap)) AS is_cheaper_than_ac
FROM completed_plans LEFT JOIN ac USING (scenario)
