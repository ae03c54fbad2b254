(* The real line, and parabolas on it: concrete problems for the exported theorems. *)
Definition Line : Space.
Proof.
  refine {| carrier := R; zero := 0; add := Rplus; scale := Rmult; dot := Rmult |}; intros; try nra.
  specialize (H 1). lra.
Defined.

Definition parabola (a u : R) := a * u * u / 2.

Lemma parabola_gradient a : @gradient Line (parabola a) (Rmult a).
Proof.
  intros p u. unfold parabola. simpl in *.
  assert (D : derivable_pt (fun t => a * (p + t * u) * (p + t * u) / 2) 0) by reg.
  apply (derive_pt_eq_1 _ _ _ D). reg. field.
Qed.

Lemma parabola_smooth a c : a * a <= c * c -> @smooth Line c (parabola a) (Rmult a).
Proof.
  split; [apply parabola_gradient|]. intros p q. unfold sub. simpl in *.
  pose proof (Rle_0_sqr (p - q)). unfold Rsqr in *. nra.
Qed.

Lemma parabola_convex a m : m <= a -> @convex Line m everywhere (parabola a).
Proof.
  intros H p q t _ _ T. split; [exact I|]. unfold parabola, sub. simpl in *.
  assert (0 <= (a - m) * t * (1 - t) * Rsqr (q - p)).
  { apply Rmult_le_pos; [repeat apply Rmult_le_pos; lra|apply Rle_0_sqr]. }
  unfold Rsqr in *. lra.
Qed.

Lemma zero_proximal c u : 0 < c -> @proximal Line everywhere (fun _ => 0) c u u.
Proof.
  split; [exact I|]. intros v _. unfold sub. simpl in *.
  assert (0 <= Rsqr (v - u) * / (2 * c)).
  { apply Rmult_le_pos; [apply Rle_0_sqr|left; apply Rinv_0_lt_compat; lra]. }
  unfold Rsqr in *. lra.
Qed.

Lemma parabola_tangent (F : R -> R) a u s : 0 <= a -> (forall v, F v = parabola a v) -> s = a * u ->
  @subgradient Line 0 everywhere F u s.
Proof.
  intros A E ->. split; [exact I|]. intros v _. rewrite !E. unfold parabola, sub. simpl in *.
  pose proof (Rle_0_sqr (v - u)). unfold Rsqr in *. nra.
Qed.

Ltac on_the_line :=
  intros; first [apply parabola_smooth | apply parabola_convex | apply zero_proximal | idtac];
  unfold sub; simpl in *; subst; nra.
