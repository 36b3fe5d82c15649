# Objective value = 11.2077
OATS 4
MILK 9.75
BEANS 0.7619
