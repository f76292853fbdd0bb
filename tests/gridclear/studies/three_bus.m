function mpc = three_bus
% A triangle with gaps in its bus numbers. Réseau d'essai.
mpc.version = '2';
mpc.baseMVA = 100;
%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	kV	zone	Vmax	Vmin
mpc.bus = [
	10	2	0	0	0	0	1	1	0	220	1	1.05	0.95;
	20	3	40	12	0	0	1	1	0	220	1	1.05	0.95;
	35	1	150	30	2.5	8	1	1	0	220	1	1.06	0.94;
];
%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	10	0	0	60	-45	1	100	1	300	15;
	20	0	0	70	-55	1	100	1	200	0;
];
%	from	to	r	x	b	rateA	rateB	rateC	tap	shift	status	angmin	angmax
mpc.branch = [
	10	20	0.011	0.12	0.02	0	0	0	0	0	1	-360	360;
	10	35	0.012	0.15	0.03	90	0	0	0.98	1.5	1	-25	30;
	20	35	0.013	0.18	0.04	0	0	0	0	0	1	0	0;
];
mpc.gencost = [
	2	0	0	3	0.02	11	75;
	2	0	0	3	0	28	0;
];
