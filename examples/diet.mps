* The cheapest mix of three foods with enough energy and protein.
NAME          DIET
ROWS
 N  COST
 G  ENERGY
 G  PROTEIN
COLUMNS
    OATS      COST      0.3        ENERGY    110
    OATS      PROTEIN   4
    MILK      COST      0.9        ENERGY    160
    MILK      PROTEIN   8
    BEANS     COST      1.9        ENERGY    260
    BEANS     PROTEIN   21
RHS
    RHS       ENERGY    2000       PROTEIN   110
BOUNDS
 UP BOUND     OATS      4
ENDATA
