* Minimise (x - 1)^2 + (y - 2)^2 + xy over the ellipse x^2 + xy + 2y^2 <= 4, with x + y >= 1 and y <= 3.
NAME          RIDGE
ROWS
 N  COST
 G  SUM
 L  ELLIPSE
COLUMNS
    X         COST      -2         SUM       1
    Y         COST      -4         SUM       1
RHS
    RHS       COST      -5         SUM       1
    RHS       ELLIPSE   4
BOUNDS
 UP BOUND     Y         3
QUADOBJ
    X         X         2
    X         Y         1
    Y         Y         2
QCMATRIX      ELLIPSE
    X         X         1
    X         Y         0.5
    Y         X         0.5
    Y         Y         2
ENDATA
