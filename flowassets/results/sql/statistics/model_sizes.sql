SELECT count(*) AS solves, max(variables) AS variables, max(constraints) AS constraints
FROM solves
