"""Why a delivery is short, and what would mend it."""
