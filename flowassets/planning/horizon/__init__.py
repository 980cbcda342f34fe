"""Plans over several periods and conditions: each block's own model, and what ties them into one."""
