(** The inequalities of each class, from its definition. *)
Lemma dot_add' {X : Space} (u v w : X) : dot w (u + v) = dot w u + dot w v.
Proof. rewrite !(dot_sym _ w). apply dot_add. Qed.
Lemma dot_sub' {X : Space} (u v w : X) : dot w (u - v) = dot w u - dot w v.
Proof. rewrite !(dot_sym _ w). apply dot_sub. Qed.
Lemma dot_scale' {X : Space} c (u w : X) : dot w (c *: u) = c * dot w u.
Proof. rewrite !(dot_sym _ w). apply dot_scale. Qed.
Ltac left_side := repeat (rewrite dot_add || rewrite dot_sub || rewrite dot_scale || rewrite dot_zero).
Ltac both_sides := left_side; repeat (rewrite dot_add' || rewrite dot_sub' || rewrite dot_scale').
Ltac same := apply dot_separates; intro; left_side; ring.

(** If 2 s p <= q + s^2 r for every s, then p^2 <= q r. *)
Lemma discriminant p q r : 0 <= r -> (forall s, 2 * s * p <= q + s * s * r) -> p * p <= q * r.
Proof.
  intros [P|<-] H.
  - specialize (H (p / r)). apply (Rmult_le_compat_r r) in H; [|lra].
    replace (2 * (p / r) * p * r) with (2 * (p * p)) in H by (field; lra).
    replace ((q + p / r * (p / r) * r) * r) with (q * r + p * p) in H by (field; lra). lra.
  - destruct (Req_dec p 0) as [->|N]; [lra|]. specialize (H ((q + 1) / (2 * p))).
    replace (2 * ((q + 1) / (2 * p)) * p) with (q + 1) in H by now field. lra.
Qed.
Lemma vertex p q h : 0 <= p -> 0 <= h -> (forall s, 2 * s * p <= q + s * s * (h * p)) -> p <= q * h.
Proof.
  intros P H B. assert (0 <= q) by (specialize (B 0); lra). apply discriminant in B; [|nra].
  destruct P as [P|<-]; [apply (Rmult_le_reg_r p); lra|nra].
Qed.
Lemma small a b : (forall t, 0 < t <= 1 -> a <= t * b) -> a <= 0.
Proof.
  intro H. destruct (Rle_lt_dec a 0) as [|P]; [easy|]. assert (B : a <= 1 * b) by (apply H; lra).
  assert (E : a / (2 * b) * b = a / 2) by (field; lra). lapply (H (a / (2 * b))); [lra|nra].
Qed.

(** If the derivative of g is at most b + c t on [0, 1], then g 1 - g 0 <= b + c / 2. *)
Lemma integrated (g d : R -> R) b c : 0 <= c -> (forall t, derivable_pt_lim g t (d t)) ->
  (forall t, 0 <= t -> d t <= b + c * t) -> g 1 - g 0 <= b + c / 2.
Proof.
  intros C D B. apply Rminus_le, (small _ (1 + c)). intros e [P _].
  pose (h t := g 0 + b * t + c * t * t / 2 + e * (1 + c) * t - g t).
  destruct (completeness (fun t => 0 <= t <= 1 /\ 0 <= h t)) as [m [U L]].
  { exists 1. intros t H. apply H. }
  { exists 0. unfold h. lra. }
  assert (0 <= m) by (apply U; unfold h; lra). assert (m <= 1) by (apply L; intros t T; apply T).
  destruct (D m e P) as [[r Q] N]. cbn [pos] in N. specialize (B m H).
  assert (M : forall s, s <> 0 -> - r < s < r -> - e < s -> 0 <= s * (h (m + s) - h m)).
  { intros s Z S I. destruct (Rabs_def2 _ _ (N s Z (Rabs_def1 _ _ (proj2 S) (proj1 S)))) as [A _].
    remember ((g (m + s) - g m) / s) as q. assert (G : g (m + s) = g m + q * s) by (subst q; now field).
    replace (s * (h (m + s) - h m)) with (s * s * (b + c * m + c * s / 2 + e * (1 + c) - q))
      by (unfold h; rewrite G; field).
    apply Rmult_le_pos; nra. }
  assert (F : 0 <= h m).
  { destruct (Rle_lt_dec 0 (h m)) as [|Z]; [easy|].
    generalize (Rmin_l r e) (Rmin_r r e) (Rmin_pos r e Q P). intros.
    lapply (L (m - Rmin r e)); [lra|]. intros t T. generalize (U t T). intros [I| ->]; [|lra].
    destruct (Rle_lt_dec t (m - Rmin r e)); [easy|]. specialize (M (t - m)).
    replace (m + (t - m)) with t in M by ring. assert (0 <= (t - m) * (h t - h m)) by (apply M; lra). nra. }
  destruct (Req_dec m 1) as [->|Z]; [unfold h in F; lra|].
  generalize (Rmin_l (r / 2) (1 - m)) (Rmin_r (r / 2) (1 - m)) (Rmin_pos (r / 2) (1 - m)).
  generalize (Rmin (r / 2) (1 - m)). intros s ? ? S. assert (0 < s) by (apply S; lra).
  assert (0 <= s * (h (m + s) - h m)) by (apply M; lra). lapply (U (m + s)); [lra|]. split; [lra|nra].
Qed.

Section Classes.
  Context {X : Space}.
  Implicit Types (u v w x y : X) (f : X -> R) (dom : X -> Prop).

  Lemma cauchy_schwarz u v : dot u v * dot u v <= sq u * sq v.
  Proof.
    apply discriminant; [apply dot_positive|]. intro s.
    generalize (dot_positive _ (u - s *: v)). both_sides. rewrite (dot_sym _ v u). lra.
  Qed.
  Lemma no_length u v : sq (u - v) <= 0 -> u = v.
  Proof.
    intro Z. apply dot_separates. intro w. apply Rminus_diag_uniq. rewrite <- dot_sub.
    generalize (cauchy_schwarz (u - v) w). rewrite (Rle_antisym _ _ Z (dot_positive _ _)). nra.
  Qed.

  (** A bound on a map's norm is one on its adjoint's, whose image of v has the squared norm a. *)
  Lemma adjoint_bound (n a : R) u v : dot u v = a -> 0 <= a -> sq u <= n ^ 2 * a -> a <= n ^ 2 * sq v.
  Proof.
    intros E [P|<-] B; generalize (cauchy_schwarz u v) (dot_positive _ v); rewrite E; intros C V.
    - apply (Rmult_le_reg_r a); nra.
    - nra.
  Qed.

  Definition curvature low high f (grad : X -> X) := forall x y,
    low / 2 * sq (y - x) <= f y - f x - dot (grad x) (y - x) <= high / 2 * sq (y - x).

  (** The descent lemma. *)
  Lemma descent {L f grad} : smooth L f grad -> 0 <= L -> curvature (- L) L f grad.
  Proof.
    intros [G K] P x y. remember (y - x)%V as u. assert (U := dot_positive _ u).
    assert (B : forall sign, sign * sign = 1 -> sign * (f y - f x - dot (grad x) u) <= L / 2 * sq u);
      [|generalize (B 1) (B (-1)); lra].
    intros sign S. cut (sign * f (x + 1 *: u)%V - sign * f (x + 0 *: u)%V <= sign * dot (grad x) u + L * sq u / 2).
    { replace (x + 1 *: u)%V with y by (subst; same). replace (x + 0 *: u)%V with x by same. lra. }
    apply (integrated (fun t => sign * f (x + t *: u)%V) (fun t => sign * dot (grad (x + t *: u)%V) u)); [nra| |].
    - intro t. apply (derivable_pt_lim_scal (fun t => f (x + t *: u)%V)). intros e E.
      destruct (G (x + t *: u)%V u e E) as [r N]. exists r. intros s Z I. specialize (N s Z I). cbv beta in N.
      replace (x + t *: u + (0 + s) *: u)%V with (x + (t + s) *: u)%V in N by same.
      now replace (x + t *: u + 0 *: u)%V with (x + t *: u)%V in N by same.
    - intros t T. specialize (K (x + t *: u)%V x). replace (x + t *: u - x)%V with (t *: u)%V in K by same.
      rewrite dot_scale, dot_scale' in K. remember (grad (x + t *: u) - grad x)%V as d.
      cut (sign * dot d u <= L * sq u * t); [subst d; rewrite dot_sub; lra|].
      apply Rsqr_incr_0_var; [|repeat apply Rmult_le_pos; easy]. unfold Rsqr.
      apply (Rmult_le_compat_r _ _ _ U) in K. generalize (cauchy_schwarz d u).
      replace (sign * dot d u * (sign * dot d u)) with (sign * sign * (dot d u * dot d u)) by ring. rewrite S. lra.
  Qed.

  (** Convexity sets the curvature of every lower bound that touches the function. *)
  Lemma sharpened {mu m dom f x s} : convex mu dom f -> subgradient m dom f x s -> subgradient mu dom f x s.
  Proof.
    intros C [D B]. split; [easy|]. intros y Y. apply Rminus_le, (small _ ((mu - m) / 2 * sq (y - x))).
    intros t T. destruct (C x y t D Y) as [I%B U]; [lra|].
    replace (x + t *: (y - x) - x)%V with (t *: (y - x))%V in I by same.
    rewrite dot_scale, !dot_scale' in I. apply (Rmult_le_reg_l t); lra.
  Qed.
  Lemma relaxed {mu m dom f x s} : subgradient mu dom f x s -> m <= mu -> subgradient m dom f x s.
  Proof. intros [D B] L. split; [easy|]. intros y Y%B. generalize (dot_positive _ (y - x)). nra. Qed.
  Lemma above {m dom f x s} y : subgradient m dom f x s -> dom y ->
    f x + dot s (y - x) + m / 2 * sq (y - x) <= f y.
  Proof. intros [_ B]. apply B. Qed.
  Lemma proximal_slope {dom f c u p} : proximal dom f c u p -> 0 < c ->
    subgradient (- (1 / c)) dom f p ((1 / c) *: (u - p)).
  Proof.
    intros [D B] C. split; [easy|]. intros y Y%B. apply Rminus_le. apply Rle_minus in Y.
    refine (Rle_trans _ _ _ (Req_le _ _ _) Y). both_sides.
    rewrite (dot_sym _ p y), (dot_sym _ u y), (dot_sym _ u p). field. lra.
  Qed.
  Lemma linear_slope {dom f d p} : minimises dom (fun v => f v + dot d v) p -> subgradient 0 dom f p ((-1) *: d).
  Proof. intros [D B]. split; [easy|]. intros y Y%B. rewrite dot_scale, dot_sub'. lra. Qed.

  (** A slope is no steeper than the function above it allows. *)
  Lemma lipschitz_slope {M f x s} : (forall u v, (f u - f v) ^ 2 <= M ^ 2 * sq (u - v)) ->
    subgradient 0 everywhere f x s -> sq s <= M ^ 2.
  Proof.
    intros K [_ B]. specialize (K (x + s)%V x). specialize (B (x + s)%V I).
    replace (x + s - x)%V with s in * by same. destruct (dot_positive _ s) as [P|<-]; [|nra].
    apply (Rmult_le_reg_r _ _ _ P). nra.
  Qed.
  Lemma bounded_slope {L f y x s} : (forall u, f u - f y <= L / 2 * sq (u - y)) -> 0 <= L ->
    subgradient 0 everywhere f x s -> sq s <= 2 * (dot s (x - y) - (f x - f y)) * L.
  Proof.
    intros K P [_ B]. apply vertex; [apply dot_positive|easy|]. intro t.
    generalize (K (y + t *: s)%V) (B (y + t *: s)%V I). replace (y + t *: s - y)%V with (t *: s)%V by same.
    both_sides. lra.
  Qed.

  Context {low high : R} {f : X -> R} {grad : X -> X} (member : curvature low high f grad).

  Lemma tangent x s : s = grad x -> subgradient low everywhere f x s.
  Proof. intros ->. split; [easy|]. intros y _. generalize (member x y). lra. Qed.
  Lemma above_parabola y x s : s = grad x -> low / 2 * sq (y - x) <= f y - f x - dot s (y - x).
  Proof. intros ->. apply member. Qed.
  Lemma below_parabola y x s : s = grad x -> f y - f x - dot s (y - x) <= high / 2 * sq (y - x).
  Proof. intros ->. apply member. Qed.
  Lemma bent {mu} : convex mu everywhere f -> curvature mu high f grad.
  Proof.
    intros C x y. generalize (member x y) (above y (sharpened C (tangent x _ eq_refl)) I). lra.
  Qed.
  Lemma only_slope {m x s} : subgradient m everywhere f x s -> s = grad x.
  Proof.
    intros [_ B]. apply no_length. remember (s - grad x)%V as e eqn:E.
    apply (small _ ((high - m) / 2 * sq e)). intros t T.
    generalize (B (x + t *: e)%V I) (proj2 (member x (x + t *: e)%V)).
    replace (x + t *: e - x)%V with (t *: e)%V by same. rewrite dot_scale, !dot_scale'. intros.
    apply (Rmult_le_reg_l t); [lra|]. rewrite E at 1. rewrite dot_sub. lra.
  Qed.
  Lemma above_infimum {least} x s : (forall u, least <= f u) -> 0 <= high -> s = grad x ->
    sq s <= 2 * (f x - least) * high.
  Proof.
    intros K P E. apply vertex; [apply dot_positive|easy|]. intro t.
    generalize (K (x - t *: s)%V) (proj2 (member x (x - t *: s)%V)). rewrite <- E.
    replace (x - t *: s - x)%V with (- t *: s)%V by same. both_sides. lra.
  Qed.

  (** The interpolation inequality of Taylor, Hendrickx and Glineur. *)
  Lemma interpolation x s y r : s = grad x -> r = grad y -> low <= high ->
    sq (s - r - low *: (x - y)) / 2 <= (high - low) * (f x - f y - dot r (x - y) - low / 2 * sq (x - y)).
  Proof.
    intros -> -> order. remember (grad x - grad y - low *: (x - y))%V as e eqn:E.
    remember (f x - f y - dot (grad y) (x - y) - low / 2 * sq (x - y)) as gap eqn:G.
    cut (sq e <= 2 * gap * (high - low)); [lra|]. apply vertex; [apply dot_positive|lra|]. intro s.
    assert (N : sq e = dot (grad x) e - dot (grad y) e - low * (dot x e - dot y e))
      by (rewrite E at 1; left_side; ring).
    apply (f_equal (Rmult s)) in N. revert N. subst gap.
    generalize (proj2 (member x (x - s *: e)%V)) (proj1 (member y (x - s *: e)%V)).
    both_sides. rewrite ?(dot_sym _ e x), ?(dot_sym _ e y), ?(dot_sym _ y x). lra.
  Qed.

  (** Where the two bounds meet, the function is a quadratic. *)
  Lemma fixed_value x s y : s = grad x -> low = high -> f y = f x + dot s (y - x) + high / 2 * sq (y - x).
  Proof. intros -> E. generalize (member x y). rewrite E. lra. Qed.
  Lemma fixed_slope x s y : s = grad x -> low = high -> grad y = (s + high *: (y - x))%V.
  Proof.
    intros S E. assert (H := interpolation y _ x s eq_refl S (Req_le _ _ E)). rewrite E in H.
    apply no_length. replace (grad y - (s + high *: (y - x)))%V with (grad y - s - high *: (y - x))%V by same. lra.
  Qed.
End Classes.

Lemma same_slope {X : Space} (slope : X -> X -> Prop) {x s} y r : slope x s -> x = y -> s = r -> slope y r.
Proof. now intros H <- <-. Qed.
