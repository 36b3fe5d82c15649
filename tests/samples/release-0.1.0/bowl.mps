* Minimise x^2 + xy + 3y^2 - x with x + y = 2. The optimum is 23/12, at x = 11/6.
NAME          BOWL
ROWS
 N  COST
 E  SUM
COLUMNS
    X         COST      -1         SUM       1
    Y         SUM       1
RHS
    RHS       SUM       2
QUADOBJ
    X         X         2
    X         Y         1
    Y         Y         6
ENDATA
