"""Why a solve gave no plan, and what in a plan may mislead."""
