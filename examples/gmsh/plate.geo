// A plate with a hole, whose mesh is finer around the hole
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 100, 50};
Disk(2) = {50, 25, 0, 10};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };

Mesh.MeshSizeMax = {coarse};
Mesh.MeshSizeFromCurvature = {segments};
Mesh.Algorithm = {method};
Mesh 2;

Plugin(AnalyseMeshQuality).ICNMeasure = 1;
Plugin(AnalyseMeshQuality).Run;
Plugin(MeshVolume).Dimension = 2;
Plugin(MeshVolume).Run;
Save View[0] "area.txt";
Save "plate.msh";
