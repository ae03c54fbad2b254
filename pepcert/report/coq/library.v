Require Import QArith Qreals Reals Lra List.
Import ListNotations.
Close Scope Q_scope.
Open Scope R_scope.

(** * Definitions *)

(** Every real inner-product space is a [Space], in any dimension. *)
Record Space := {
  carrier :> Type;
  zero : carrier;
  add : carrier -> carrier -> carrier;
  scale : R -> carrier -> carrier;
  dot : carrier -> carrier -> R;
  dot_sym : forall u v, dot u v = dot v u;
  dot_zero : forall w, dot zero w = 0;
  dot_add : forall u v w, dot (add u v) w = dot u w + dot v w;
  dot_scale : forall c u w, dot (scale c u) w = c * dot u w;
  dot_positive : forall u, 0 <= dot u u;
  dot_separates : forall u v, (forall w, dot u w = dot v w) -> u = v
}.
Declare Scope vector_scope.
Delimit Scope vector_scope with V.
Bind Scope vector_scope with carrier.
Arguments zero {_}.
Arguments add {_} _%V _%V.
Arguments scale {_} _%R _%V.
Arguments dot {_} _%V _%V.
Definition sub {X : Space} (u v : X) : X := add u (scale (-1) v).
Arguments sub {_} _%V _%V.
Infix "+" := add : vector_scope.
Infix "-" := sub : vector_scope.
Notation "c *: v" := (scale c v) (at level 40, left associativity) : vector_scope.
(** The squared norm. *)
Notation sq u := (dot u u).

(** The curvature of f lies between low and high. *)
Definition curvature {X : Space} (low high : R) (f : X -> R) (grad : X -> X) :=
  forall x y,
    low / 2 * sq (y - x) <= f y - f x - dot (grad x) (y - x) <= high / 2 * sq (y - x).

(** How far f lies above its tangent with slope s at x, a move u away. *)
Definition excess {X : Space} (f : X -> R) (x s u : X) := f (x + u)%V - f x - dot s u.

Section Runs.
  (** Each outcome of an iteration's draws has a probability and a step. *)
  Context {T : Type} (outcomes : list (R * (T -> T))).

  (** The expectation of F after one iteration from z. *)
  Definition mean (F : T -> R) (z : T) :=
    fold_right (fun o rest => fst o * F (snd o z) + rest) 0 outcomes.

  (** The same after k iterations. *)
  Fixpoint after (k : nat) (F : T -> R) : T -> R :=
    match k with O => F | S j => mean (after j F) end.

  (** The sum of those expectations after 0 to k - 1 iterations. *)
  Fixpoint total (k : nat) (F : T -> R) (z : T) :=
    match k with O => 0 | S j => total j F z + after j F z end.
End Runs.
(* THE CLAIM *)
Section Algebra.
  Context {X : Space}.
  Implicit Types u v w : X.

  Lemma dot_sub u v w : dot (u - v) w = dot u w - dot v w.
  Proof. unfold sub. rewrite dot_add, dot_scale. ring. Qed.
  Lemma dot_add' u v w : dot w (u + v) = dot w u + dot w v.
  Proof. rewrite !(dot_sym _ w). apply dot_add. Qed.
  Lemma dot_sub' u v w : dot w (u - v) = dot w u - dot w v.
  Proof. rewrite !(dot_sym _ w). apply dot_sub. Qed.
  Lemma dot_scale' c u w : dot w (c *: u) = c * dot w u.
  Proof. rewrite !(dot_sym _ w). apply dot_scale. Qed.

  Lemma apart u v : exists w, u = (v + w)%V.
  Proof. exists (u - v)%V. apply dot_separates. intro w. rewrite dot_add, dot_sub. ring. Qed.

  (** A linear combination. Each vector has its number in the basis. *)
  Inductive summand := t (number : nat) (c : R) (u : X).
  Fixpoint lc (a : list summand) : X :=
    match a with [] => zero | t _ c u :: rest => (c *: u + lc rest)%V end.

  (** The product of a vector with w, from those of its parts. *)
  Lemma of_add {u v w a b} : dot u w = a -> dot v w = b -> dot (u + v) w = a + b.
  Proof. intros <- <-. apply dot_add. Qed.
  Lemma of_sub {u v w a b} : dot u w = a -> dot v w = b -> dot (u - v) w = a - b.
  Proof. intros <- <-. apply dot_sub. Qed.
  Lemma of_scale c {u w a} : dot u w = a -> dot (c *: u) w = c * a.
  Proof. intros <-. apply dot_scale. Qed.
  Lemma of_cons n c {u l w a b} : dot u w = a -> dot (lc l) w = b -> dot (lc (t n c u :: l)) w = c * a + b.
  Proof. intros <- <-. cbn [lc]. now rewrite dot_add, dot_scale. Qed.
  Lemma of_equal {u v w a} : u = v -> dot v w = a -> dot u w = a.
  Proof. now intros ->. Qed.
  Lemma of_both {u v w a b} : dot u w = a -> dot v w = b -> a = b -> dot u w = dot v w.
  Proof. now intros -> ->. Qed.
  Lemma single n u : lc [t n 1 u] = u.
  Proof. apply dot_separates. intro w. cbn [lc]. rewrite dot_add, dot_scale, dot_zero. ring. Qed.

  Lemma dot_nil w : dot (lc []) w = 0.
  Proof. apply dot_zero. Qed.
  Lemma dot_nil' w : dot w (lc []) = 0.
  Proof. rewrite dot_sym. apply dot_zero. Qed.

  (** An identity between products of combinations of a basis is decided by computing. *)
  Variable basis : list X.
  Definition real (q : Q) :=
    match q with Qmake n xH => IZR n | Qmake n d => IZR n / IZR (Zpos d) end.
  Definition spanned (a : list (nat * Q)) :=
    lc (map (fun e => t (fst e) (real (snd e)) (nth (fst e) basis zero)) a).
  Definition product := (Q * list (nat * Q) * list (nat * Q))%type.
  Fixpoint products (p : list product) :=
    match p with [] => 0 | (c, a, b) :: p => real c * dot (spanned a) (spanned b) + products p end.

  Definition table := list (nat * nat * Q).
  Fixpoint worth (m : table) :=
    match m with
    | [] => 0
    | (i, j, c) :: m => Q2R c * dot (nth i basis zero) (nth j basis zero) + worth m
    end.
  Fixpoint insert i j c (m : table) : table :=
    match m with
    | [] => [(i, j, c)]
    | (k, l, d) :: rest =>
      if (if Nat.eqb i k then Nat.eqb j l else false) then (k, l, Qred (c + d)) :: rest
      else (k, l, d) :: insert i j c rest
    end.
  Fixpoint row i c (b : list (nat * Q)) m :=
    match b with [] => m | (j, d) :: b => row i c b (insert (min i j) (max i j) (c * d) m) end.
  Fixpoint rows c (a b : list (nat * Q)) m :=
    match a with [] => m | (i, d) :: a => rows c a b (row i (Qred (c * d)) b m) end.
  Fixpoint multiplied (p : list product) m :=
    match p with [] => m | (c, a, b) :: p => multiplied p (rows c a b m) end.
  Definition cancels p := forallb (fun e => Qeq_bool (snd e) 0) (multiplied p []).

  Lemma real_is q : real q = Q2R q.
  Proof. destruct q as [n [d|d|]]; unfold Q2R; simpl; try reflexivity. field. Qed.

  Lemma worth_insert i j c m :
    worth (insert i j c m) = Q2R c * dot (nth i basis zero) (nth j basis zero) + worth m.
  Proof.
    induction m as [|[[k l] d] m IH]; cbn [insert worth]; [reflexivity|].
    destruct (Nat.eqb_spec i k), (Nat.eqb_spec j l); cbn [worth]; try lra.
    subst. rewrite (Qeq_eqR _ _ (Qred_correct _)), Q2R_plus. lra.
  Qed.

  Lemma worth_row i c b : forall m,
    worth (row i c b m) = Q2R c * dot (nth i basis zero) (spanned b) + worth m.
  Proof.
    induction b as [|[j d] b IH]; intro m; unfold spanned in *; cbn [row map lc fst snd].
    - rewrite dot_sym, dot_zero. lra.
    - rewrite IH, worth_insert, dot_add', dot_scale', Q2R_mult, real_is.
      destruct (Nat.le_ge_cases i j).
      + rewrite Nat.min_l, Nat.max_r by assumption. lra.
      + rewrite Nat.min_r, Nat.max_l, (dot_sym _ (nth j basis zero)) by assumption. lra.
  Qed.

  Lemma worth_rows c a b : forall m,
    worth (rows c a b m) = Q2R c * dot (spanned a) (spanned b) + worth m.
  Proof.
    induction a as [|[i d] a IH]; intro m; cbn [rows].
    - unfold spanned at 1. cbn [map lc]. rewrite dot_zero. lra.
    - rewrite IH, worth_row, (Qeq_eqR _ _ (Qred_correct _)), Q2R_mult.
      change (spanned ((i, d) :: a)) with (real d *: nth i basis zero + spanned a)%V.
      rewrite dot_add, dot_scale, real_is. lra.
  Qed.

  Lemma identity p : cancels p = true -> products p = 0.
  Proof.
    assert (H : forall m, worth (multiplied p m) = products p + worth m).
    { induction p as [|[[c a] b] p IH]; intro m; cbn [multiplied products]; [lra|].
      rewrite IH, worth_rows, real_is. lra. }
    unfold cancels. specialize (H []). cbn [worth] in H. rewrite Rplus_0_r in H. rewrite <- H.
    clear H. induction (multiplied p []) as [|[[i j] c] m IH]; cbn [forallb worth snd]; [easy|].
    intro B. apply andb_prop in B as [Z B]. apply Qeq_bool_eq, Qeq_eqR in Z.
    rewrite Z, (IH B). unfold Q2R. simpl. lra.
  Qed.
End Algebra.

Ltac left_side := repeat (rewrite dot_add || rewrite dot_sub || rewrite dot_scale || rewrite dot_zero).
Ltac both_sides := left_side; repeat (rewrite dot_add' || rewrite dot_sub' || rewrite dot_scale').

(** A proof of dot v w = ..., where [other] knows the problem's own vectors and maps. *)
Ltac expanded other v w :=
  lazymatch v with
  | lc [] => constr:(dot_nil w)
  | lc (t ?n ?c ?u :: ?l) =>
    let p := expanded other u w in let q := expanded other (lc l) w in constr:(of_cons n c p q)
  | add ?a ?b => let p := expanded other a w in let q := expanded other b w in constr:(of_add p q)
  | sub ?a ?b => let p := expanded other a w in let q := expanded other b w in constr:(of_sub p q)
  | scale ?c ?u => let p := expanded other u w in constr:(of_scale c p)
  | zero => constr:(dot_zero _ w)
  | _ => other v w
  end.

Lemma linear_bound p q : (forall s, s * q <= p) -> q = 0.
Proof.
  intro H. destruct (Req_dec q 0) as [|N]; [assumption|].
  specialize (H ((p + 1) / q)). replace ((p + 1) / q * q) with (p + 1) in H by now field. lra.
Qed.

(** If 2 s p <= q + s^2 r for every s, then p^2 <= q r. *)
Lemma discriminant p q r : 0 <= r -> (forall s, 2 * s * p <= q + s * s * r) -> p * p <= q * r.
Proof.
  intros [P|Z] H.
  - specialize (H (p / r)). apply (Rmult_le_compat_r r) in H; [|lra].
    replace (2 * (p / r) * p * r) with (2 * (p * p)) in H by (field; lra).
    replace ((q + p / r * (p / r) * r) * r) with (q * r + p * p) in H by (field; lra). lra.
  - subst r. assert (p = 0) as ->; [|lra].
    apply (linear_bound (q / 2)). intro s. specialize (H s). lra.
Qed.

Section Classes.
  Context {X : Space}.
  Implicit Types u v w x y : X.

  Lemma cauchy_schwarz u v : dot u v * dot u v <= sq u * sq v.
  Proof.
    apply discriminant; [apply dot_positive|]. intro s.
    generalize (dot_positive _ (u - s *: v)). both_sides. rewrite (dot_sym _ v u). lra.
  Qed.

  (** A bound on a map's norm is one on its adjoint's: w is the adjoint's image of v. *)
  Lemma adjoint_bound (n w2 : R) u v : dot u v = w2 -> 0 <= w2 -> sq u <= n ^ 2 * w2 -> w2 <= n ^ 2 * sq v.
  Proof.
    intros E [P|Z] B; generalize (cauchy_schwarz u v) (dot_positive _ v); rewrite E; intros C V.
    - apply (Rmult_le_reg_r w2); nra.
    - subst w2. nra.
  Qed.

  Context {low high : R} {f : X -> R} {grad : X -> X} (member : curvature low high f grad).

  (** The interpolation inequality of Taylor, Hendrickx and Glineur. *)
  Lemma interpolation x s y r : s = grad x -> r = grad y -> low <= high ->
    0 <= (high - low) * (f x - f y - dot r (x - y) - low / 2 * sq (x - y))
         - sq (s - r - low *: (x - y)) / 2.
  Proof.
    intros -> -> order. remember (grad x - grad y - low *: (x - y))%V as e eqn:E.
    remember (f x - f y - dot (grad y) (x - y) - low / 2 * sq (x - y)) as gap eqn:G.
    assert (H : forall s, 2 * s * sq e <= 2 * gap + s * s * ((high - low) * sq e)).
    { intro s.
      assert (N : sq e = dot (grad x) e - dot (grad y) e - low * (dot x e - dot y e))
        by (rewrite E at 1; left_side; ring).
      apply (f_equal (Rmult s)) in N. revert N. subst gap.
      generalize (proj2 (member x (x - s *: e)%V)) (proj1 (member y (x - s *: e)%V)).
      both_sides. rewrite ?(dot_sym _ e x), ?(dot_sym _ e y), ?(dot_sym _ y x). lra. }
    assert (P := dot_positive _ e). assert (0 <= gap) by (specialize (H 0); lra).
    apply discriminant in H; [|nra]. destruct P as [P|Z]; [|nra].
    assert (sq e <= 2 * gap * (high - low)) by (apply (Rmult_le_reg_r (sq e)); lra). lra.
  Qed.

  Lemma fixed_value x s u : s = grad x -> low = high -> excess f x s u = high / 2 * sq u.
  Proof.
    intros -> E. unfold excess. generalize (member x (x + u)%V). rewrite E. both_sides. lra.
  Qed.

  Lemma fixed_slope x s y : s = grad x -> low = high -> grad y = (s + high *: (y - x))%V.
  Proof.
    intros S E. assert (H := interpolation y _ x s eq_refl S (Req_le _ _ E)). rewrite E in H.
    apply dot_separates. intro w. remember (grad y - s - high *: (y - x))%V as e eqn:D.
    assert (Z : sq e = 0) by (generalize (dot_positive _ e); lra).
    assert (N : dot e w = 0) by (generalize (cauchy_schwarz e w); rewrite Z; nra).
    revert N. rewrite D. left_side. lra.
  Qed.
End Classes.

(** The shift and the tilt leave the gap above a tangent as it is. *)
Lemma tilted_gap {X : Space} (f : X -> R) (x s a b r u v q d : X) :
  u = (x + a)%V -> v = (x + b)%V -> q = (s + r)%V -> d = (a - b)%V ->
  f u - f v - dot q d = excess f x s a - excess f x s b - dot r d.
Proof. intros -> -> -> ->. unfold excess. both_sides. ring. Qed.

Lemma excess_nil {X : Space} (f : X -> R) (x s : X) : excess f x s (lc []) = 0.
Proof.
  unfold excess. rewrite dot_nil'. replace (x + lc [])%V with x; [ring|].
  apply dot_separates. intro w. rewrite dot_add, dot_nil. ring.
Qed.

(** If v minimises f + |. - w|^2 / (2 c), then f lies above a concave model at v. *)
Lemma potential {X : Space} {a b c : R} {u v w : X} (r : X) :
  b + sq (v - w) / (2 * c) <= a + sq (u - w) / (2 * c) -> r = ((1 / c) *: (w - v))%V -> 0 < c ->
  b + dot r (u - v) - sq (u - v) / (2 * c) <= a.
Proof.
  intros H -> P. eapply Rle_trans; [apply Req_le|apply (Rplus_le_compat_r (- (sq (u - w) / (2 * c)))) in H].
  2: { eapply Rle_trans; [exact H|lra]. }
  both_sides. rewrite (dot_sym _ v u), (dot_sym _ w u), (dot_sym _ w v). field. lra.
Qed.

Lemma same_slope {X : Space} (slope : X -> X -> Prop) {x s y r : X} :
  slope x s -> x = y -> s = r -> slope y r.
Proof. now intros H <- <-. Qed.

Lemma weighted c {a b} : 0 <= c -> 0 <= a -> 0 <= b -> 0 <= c * a + b.
Proof. nra. Qed.

Lemma vanishing c {a b} : a = 0 -> 0 <= b -> 0 <= c * a + b.
Proof. nra. Qed.

Section Induction.
  Context {T : Type} (outcomes : list (R * (T -> T))).
  Hypothesis chances : Forall (fun o => 0 <= fst o) outcomes.
  Implicit Types F G : T -> R.

  Lemma mean_le c F G z :
    (forall z, F z <= c * G z) -> mean outcomes F z <= c * mean outcomes G z.
  Proof.
    intro H. unfold mean. generalize outcomes chances.
    induction 1 as [|o l P _ IH]; simpl; [lra|].
    specialize (H (snd o z)). nra.
  Qed.

  Lemma total_first k F z : total outcomes (S k) F z = F z + mean outcomes (total outcomes k F) z.
  Proof.
    clear chances. induction k as [|k IH].
    - simpl. unfold mean. induction outcomes; simpl; lra.
    - change (total outcomes (S k) F z + mean outcomes (after outcomes k F) z
              = F z + mean outcomes (fun y => total outcomes k F y + after outcomes k F y) z).
      rewrite IH. generalize (total outcomes k F) (after outcomes k F). clear IH.
      intros G H. unfold mean. induction outcomes; simpl; lra.
  Qed.

  Lemma summable c (V F W : T -> R) : 0 < c ->
    (forall z, 0 <= V z - mean outcomes V z - c * F z /\ 0 <= V z /\ 0 <= W z - V z) ->
    forall k z, total outcomes k F z <= W z / c.
  Proof.
    intros C H. assert (I := Rinv_0_lt_compat c C). assert (U : / c * c = 1) by (field; lra).
    assert (B : forall k z, total outcomes k F z <= / c * V z).
    { induction k as [|k IH]; intro z; destruct (H z) as (D & L & _); [simpl; nra|].
      rewrite total_first. generalize (mean_le _ _ _ z IH).
      apply (Rmult_le_pos (/ c)) in D; [|lra]. apply (f_equal (Rmult (F z))) in U. lra. }
    intros k z. specialize (B k z). destruct (H z) as (_ & _ & D). unfold Rdiv. nra.
  Qed.

  Lemma contracting r (V Q : T -> R) : 0 <= r ->
    (forall z, 0 <= r * V z - mean outcomes V z /\ 0 <= V z - Q z) ->
    forall k z, after outcomes k Q z <= r ^ k * V z.
  Proof.
    intros P H. induction k as [|k IH]; intro z; destruct (H z) as [D L]; simpl; [lra|].
    generalize (mean_le _ _ _ z IH) (pow_le r k P). nra.
  Qed.
End Induction.
